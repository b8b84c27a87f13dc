// SPDX-License-Identifier: GPL-3.0-or-later
// Turns values at scattered directions into spherical harmonics. Any thread but the audio thread.
#pragma once

#include "dsp/math/rotation.h"

#include <stdbool.h>
#include <stddef.h>

#define MAX_FIT_ORDER 12
#define MAX_FIT_HARMONICS 169

typedef struct {
    // [direction]: the share of the sphere that is nearest to it. Repeats split theirs.
    double *areas;
    double widest_gap_deg; // the furthest that any point of the sphere is from a direction
    size_t order;          // as high as the directions bear
    // [harmonic * count + direction]: least squares by area, kept smooth across gaps.
    float *analysis;
} DirectionFit;

// False without memory. Release it either way.
bool direction_fit_init(DirectionFit *fit, const Vector *directions, size_t count);
void direction_fit_release(DirectionFit *fit);
