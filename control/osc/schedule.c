// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/schedule.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static double due_s(const OscDelivery *delivery) {
    return delivery->arrived_s + delivery->delay_s;
}

// Arrival is read from two clocks, a moment apart, so due times cannot order equal tags.
static bool comes_after(const OscDelivery *added, const OscDelivery *waiting) {
    const int64_t tags_apart = (int64_t)(added->packet.arrival_tag - waiting->packet.arrival_tag);
    return (double)tags_apart * 0x1p-32 + added->delay_s >= waiting->delay_s;
}

bool osc_schedule_add(OscSchedule *schedule, const OscDelivery *delivery, Error *error) {
    const size_t bytes = delivery->packet.bytes;
    if (schedule->count == OSC_MAX_WAITING_BUNDLES ||
        schedule->bytes + bytes > OSC_MAX_WAITING_BYTES)
        return error_set(error, "the queue is full with %zu bundles; send them nearer their time",
                         schedule->count);
    void *copy = malloc(bytes);
    if (!copy)
        return error_no_memory(error);
    size_t at = schedule->count++;
    for (; at > 0 && comes_after(delivery, &schedule->waiting[at - 1]); at--)
        schedule->waiting[at] = schedule->waiting[at - 1];
    schedule->waiting[at] = *delivery;
    schedule->waiting[at].packet.data = memcpy(copy, delivery->packet.data, bytes);
    schedule->bytes += bytes;
    return true;
}

double osc_schedule_next_s(const OscSchedule *schedule) {
    return schedule->count ? due_s(&schedule->waiting[schedule->count - 1]) : INFINITY;
}

OscDelivery osc_schedule_take(OscSchedule *schedule) {
    const OscDelivery next = schedule->waiting[--schedule->count];
    schedule->bytes -= next.packet.bytes;
    return next;
}

void osc_schedule_clear(OscSchedule *schedule) {
    for (size_t i = 0; i < schedule->count; i++)
        free((void *)schedule->waiting[i].packet.data);
    schedule->count = schedule->bytes = 0;
}
