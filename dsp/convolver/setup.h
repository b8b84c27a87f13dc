// SPDX-License-Identifier: GPL-3.0-or-later
// What a convolver is asked for, and what it reports.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    size_t period_frames; // 16 to 8192, any value
    size_t frame_frames;  // 0: non-uniform partitions, no latency. Else uniform frames of this size
    // 0: the filters never change, so silent paths and partitions cost nothing. Else any path may
    // later be given up to this many taps.
    size_t replaceable_taps;
    size_t fade_frames;     // the crossfade to replaced filters
    int audio_priority;     // of the audio thread (SCHED_FIFO); workers run below it. 0: none
    bool waits_for_workers; // offline and in freewheel: never late, and exactly repeatable
    // Nobody listens, so filters that never change may come late by a time of the convolver's
    // choosing, in which one reading of them serves many blocks. Only without `frame_frames`.
    bool may_delay;
    // The caller has no more use for the taps, so convolver_create may give their memory back as
    // it goes, which lowers the peak by a third. The matrix must still be destroyed.
    bool consumes_taps;
} ConvolverSetup;

typedef struct {
    size_t memory_bytes;
    uint64_t late_blocks;  // partitions that a worker did not deliver in time
    bool priority_refused; // the workers run, but without real-time priority
} ConvolverStatus;

static inline size_t greatest_common_divisor(size_t a, size_t b) {
    return b > 0 ? greatest_common_divisor(b, a % b) : a;
}

// The buffering delay, which depends on nothing but these two. Any thread.
static inline size_t convolver_latency_frames(size_t period_frames, size_t frame_frames) {
    if (frame_frames == 0)
        return 0;
    const size_t gathering = frame_frames - greatest_common_divisor(frame_frames, period_frames);
    // A frame longer than the period goes to a worker, which gets a frame's time for it.
    const size_t working_periods = frame_frames > period_frames ? frame_frames / period_frames : 0;
    return gathering + working_periods * period_frames;
}
