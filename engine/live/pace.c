// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/pace.h"

#include <sys/eventfd.h>
#include <unistd.h>

enum { KEPT_STAMPS = 256, FREEWHEEL_WAITS = 10000, FREEWHEEL_WAIT_US = 50 };

static void on_wake(void *context) {
    eventfd_t count = 0;
    eventfd_read(((const Pace *)context)->descriptor, &count);
}

bool pace_open(Pace *pace, Loop *loop) {
    pace->heard = ring_create(KEPT_STAMPS * sizeof(HeardStamp));
    if (!pace->heard)
        return false;
    pace->descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return pace->descriptor >= 0 &&
           (pace->watch = loop_watch(loop, pace->descriptor, on_wake, pace));
}

void pace_close(Pace *pace) {
    loop_remove(pace->watch);
    if (pace->heard && pace->descriptor >= 0)
        close(pace->descriptor);
    ring_destroy(pace->heard);
}

void pace_note_stamp(Pace *pace, uint64_t stamp, uint64_t start_frame) {
    if (stamp > pace->stamp &&
        ring_write(pace->heard, &(HeardStamp){stamp, start_frame}, sizeof(HeardStamp)))
        pace->stamp = stamp;
}

void pace_end_period(Pace *pace, uint64_t next_frame, bool freewheeling) {
    if (!pace->wanted)
        return;
    eventfd_write(pace->descriptor, 1);
    for (int waits = freewheeling ? FREEWHEEL_WAITS : 0;
         waits > 0 && pace->wanted && pace->served_frame < next_frame; waits--)
        usleep(FREEWHEEL_WAIT_US);
}
