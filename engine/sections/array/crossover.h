// SPDX-License-Identifier: GPL-3.0-or-later
// An array's `low_cut` and `subwoofer`.
#pragma once

#include "engine/sections/array/geometry.h"

typedef struct Crossover Crossover;

// In the array's `create`, for one with either key. Adds the subwoofer to its outputs.
Crossover *crossover_create(Section *array, const ArrayGeometry *geometry, Error *error);
void crossover_destroy(Crossover *crossover);

// Any thread.
size_t crossover_ring_frames(const Crossover *crossover);
// Whether crossover_pick_up feeds the subwoofer, so that sections with outputs must not.
bool crossover_picks_up(const Crossover *crossover);

// Audio thread, in place on the array's outputs[output][frame]: before the beams are added to them,
// and after.
void crossover_pick_up(Crossover *crossover, float *const *outputs, size_t frames);
void crossover_process(Crossover *crossover, float *const *outputs, size_t frames);
