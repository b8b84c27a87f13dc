// SPDX-License-Identifier: GPL-3.0-or-later
// An ideal microphone. Any thread.
#pragma once

#include "dsp/acoustics/shoebox.h"

#include <math.h>

// Inside this distance from a source, the level rises no further.
#define MICROPHONE_NEAREST_M 0.1

typedef struct {
    Vector position_m;
    Vector aim; // of unit length for a cardioid; zero for an omnidirectional one
} Microphone;

// 1 for a source 1 m away on its axis.
static inline double microphone_gain(const Microphone *microphone, const Image *image) {
    const bool cardioid = vector_dot(microphone->aim, microphone->aim) > 0;
    const double pattern = cardioid ? (1 + vector_dot(microphone->aim, image->arrival)) / 2 : 1;
    return pattern * image->wall_gain / fmax(image->distance_m, MICROPHONE_NEAREST_M);
}
