// SPDX-License-Identifier: GPL-3.0-or-later
// The fades with which a live run starts and ends, which the render of its log repeats.
#pragma once

#include "dsp/signal/ramp.h"

#define EDGE_FADE_IN_S 0.1
#define EDGE_FADE_OUT_S 0.03 // Ctrl-C is as quick as a mute

// Rounds off a straight ramp's corners, which would be heard on a pure tone. Any one thread.
static inline void edge_fade_fill(Ramp *ramp, float *gains, size_t frames) {
    const bool moving = ramp->frames_left > 0;
    ramp_fill(ramp, gains, frames);
    for (size_t i = 0; moving && i < frames; i++)
        gains[i] *= gains[i] * (3 - 2 * gains[i]);
}
