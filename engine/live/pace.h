// SPDX-License-Identifier: GPL-3.0-or-later
// How the audio thread keeps scripts and the log in step: it wakes the control thread after each
// period while something moves, and says at which frame each commit was first heard.
#pragma once

#include "control/loop.h"
#include "dsp/base/ring.h"

#include <stdatomic.h>
#include <stdint.h>

typedef struct {
    uint64_t stamp, frame; // see rig_commit_with_orders
} HeardStamp;

typedef struct {
    int descriptor;
    LoopEvent *watch;
    Ring *heard;                   // HeardStamp
    uint64_t stamp;                // audio thread: the last that it has told
    atomic_bool wanted;            // the wake-up
    _Atomic uint64_t served_frame; // all that is due by then has been committed
} Pace;

// Control thread. Close it after a failure too; `pace` starts zeroed.
bool pace_open(Pace *pace, Loop *loop);
void pace_close(Pace *pace);

// Audio thread, in this order. Only in freewheel does it wait for the control thread.
void pace_note_stamp(Pace *pace, uint64_t stamp, uint64_t start_frame);
void pace_end_period(Pace *pace, uint64_t next_frame, bool freewheeling);

// Frames to seconds, across changes of rate.
typedef struct {
    uint64_t base_frame;
    double base_s, rate_hz;
} FrameClock;

static inline double frame_clock_s(const FrameClock *clock, uint64_t frame) {
    return clock->rate_hz > 0
               ? clock->base_s + (double)(int64_t)(frame - clock->base_frame) / clock->rate_hz
               : 0;
}
