// SPDX-License-Identifier: GPL-3.0-or-later
// The frequencies at which beams are designed. A compact array's weights change quickly only at low
// frequencies, so a few hundred nodes from 0 to half the rate stand for every bin of a transform.
// Any thread but the audio thread.
#pragma once

#include "dsp/acoustics/sphere.h"

#include <stdbool.h>

typedef struct {
    size_t count;
    double *nodes_hz;      // [count], rising
    size_t transform_size; // every node is a bin of this transform
} FrequencyGrid;

// False without memory.
bool frequency_grid_init(FrequencyGrid *grid, const Sphere *sphere, double rate_hz);
void frequency_grid_release(FrequencyGrid *grid);

#define STENCIL_NODES 4

// Cubic interpolation: the value is the sum of share[i] times that at node first + i.
typedef struct {
    size_t first;
    double share[STENCIL_NODES];
} Stencil;

Stencil stencil_at(const double *nodes_hz, size_t count, double frequency_hz);

// Of values[node * stride].
static inline double complex stencil_apply(const Stencil *stencil, const double complex *values,
                                           size_t stride) {
    double complex sum = 0;
    for (size_t i = 0; i < STENCIL_NODES; i++)
        sum += stencil->share[i] * values[(stencil->first + i) * stride];
    return sum;
}
