// SPDX-License-Identifier: GPL-3.0-or-later
// What is fixed about one level: its sizes, its channels and its transform.
#pragma once

#include "dsp/convolver/plan.h"
#include "dsp/convolver/transform.h"

typedef struct {
    LevelPlan plan;
    const Kernel *kernel;
    Transform *transform;
    size_t bins, slices, cell_floats;
    size_t ring_slots, ring_cells; // an input's history, without and with the copied slots
    // The convolver's channels that have sound in this level; a level numbers them afresh.
    size_t input_count, output_count;
    size_t *inputs, *outputs;
} LevelGeometry;

// All of these: any thread but the audio thread.
// With `every_channel`, none is left out. False without memory. Clear it in either case.
bool level_geometry_init(LevelGeometry *shape, const LevelPlan *plan, const Kernel *kernel,
                         const FilterMatrix *filters, bool every_channel);
void level_geometry_clear(LevelGeometry *shape);

// The taps of a path that lie in some partitions; none if they are all zero.
Filter level_geometry_taps(const LevelGeometry *shape, const Filter *path, size_t first_partition,
                           size_t partitions);
