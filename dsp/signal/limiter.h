// SPDX-License-Identifier: GPL-3.0-or-later
// A peak limiter with one gain for all channels and no delay. The gain drops at once, holds for
// longer than a cycle of any audible tone, and returns to exactly 1. Any one thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    float ceiling;
    double gain, release_factor;
    size_t hold_frames, hold_frames_left;
} Limiter;

Limiter limiter_at_rest(double ceiling_db, double rate_hz);

// Turns each frame's peak over all channels into that frame's gain, in place. Returns the least.
float limiter_gains_from_peaks(Limiter *limiter, float *peaks_then_gains, size_t frames);

// Applies such gains to one channel, which then nowhere exceeds the ceiling.
void limiter_apply(const Limiter *limiter, float *samples, const float *gains, size_t frames);
