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
} Patch;

// For each stretch of frames: begin, add every channel, end.
void patch_begin(Patch *patch, size_t channels, bool missing);
// Whether the stretch needs patch_add. If not, add it as it is and keep `last` up to date.
static inline bool patch_is_active(const Patch *patch) {
    return patch->rise_left > 0;
}
// Does not read `samples` in a gap.
void patch_add(Patch *patch, size_t channel, float *sum, const float *samples, size_t frames);
void patch_end(Patch *patch, size_t frames);
