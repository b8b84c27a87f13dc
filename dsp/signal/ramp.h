// SPDX-License-Identifier: GPL-3.0-or-later
// A gain that moves to each new target in a straight line. Any one thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double value, target, step;
    size_t frames_left;
} Ramp;

static inline Ramp ramp_resting_at(double value) {
    return (Ramp){.value = value, .target = value};
}

static inline void ramp_aim(Ramp *ramp, double target, size_t frames) {
    if (target != ramp->target)
        *ramp = (Ramp){ramp->value, target, (target - ramp->value) / (double)frames, frames};
}

static inline double ramp_next(Ramp *ramp) {
    if (ramp->frames_left > 0)
        ramp->value = ramp->target - ramp->step * (double)--ramp->frames_left;
    return ramp->value;
}

static inline void ramp_fill(Ramp *ramp, float *gains, size_t frames) {
    size_t frame = 0;
    for (; frame < frames && ramp->frames_left > 0; frame++)
        gains[frame] = (float)ramp_next(ramp);
    for (const float resting = (float)ramp->value; frame < frames; frame++)
        gains[frame] = resting;
}
