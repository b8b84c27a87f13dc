// SPDX-License-Identifier: GPL-3.0-or-later
// The windows w(m, n) of Kimura et al., which cut a signal into one piece for each update of the
// position. Update m belongs to the time m / position_rate_hz. Midway between two updates one
// window gives way to the next in a raised cosine, so that they always sum to 1. Any thread.
#pragma once

#include "dsp/math/units.h"

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define MIN_POSITION_RATE_HZ 1
#define MAX_POSITION_RATE_HZ 1000

typedef struct {
    double position_rate_hz;
    double crossfade_s; // at most the time between updates
} Switching;

static inline size_t switching_fade_frames(Switching switching, double rate_hz) {
    return (size_t)fmin(round(switching.crossfade_s * rate_hz),
                        floor(rate_hz / switching.position_rate_hz));
}

// The first frame of the fade into an update from 1 on. Update 0 holds from the start.
static inline uint64_t switching_fade_start(Switching switching, double rate_hz, uint64_t update) {
    const double midway = ((double)update - 0.5) * rate_hz / switching.position_rate_hz;
    return (uint64_t)round(midway - (double)switching_fade_frames(switching, rate_hz) / 2);
}

// The new window's weight, this many frames after the start of a fade.
static inline float switching_rise(double frames_in, size_t fade_frames) {
    if (frames_in < 0 || frames_in >= (double)fade_frames)
        return frames_in < 0 ? 0 : 1;
    return (float)raised_cosine((frames_in + 0.5) / (double)fade_frames);
}
