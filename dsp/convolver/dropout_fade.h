// SPDX-License-Identifier: GPL-3.0-or-later
// Smooths the edges of a gap in some channels. A gap comes without warning, so the last sample
// dies away in its place, and the signal fades back in afterwards. Audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Starts zeroed, but for the arrays.
typedef struct {
    float *last, *held;           // [channel]: the last sample given, and the last before a gap
    size_t decay_left, rise_left; // frames
    bool in_gap;
} DropoutFade;

// For each stretch of frames: begin, add every channel, end.
void dropout_fade_begin(DropoutFade *fade, size_t channels, bool missing);
// Whether the stretch needs dropout_fade_add. If not, add it as it is and keep `last` up to date.
static inline bool dropout_fade_is_active(const DropoutFade *fade) {
    return fade->rise_left > 0;
}
// Does not read `samples` in a gap.
void dropout_fade_add(DropoutFade *fade, size_t channel, float *sum, const float *samples,
                      size_t frames);
void dropout_fade_end(DropoutFade *fade, size_t frames);
