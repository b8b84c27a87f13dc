// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/level_geometry.h"

#include "dsp/math/units.h"

#include <stdlib.h>

Filter level_geometry_taps(const LevelGeometry *shape, const Filter *path, size_t first_partition,
                           size_t partitions) {
    const size_t first = plan_partition_tap(&shape->plan, first_partition);
    const size_t end =
        min_size(path->taps, plan_partition_tap(&shape->plan, first_partition + partitions));
    for (size_t tap = first; tap < end; tap++)
        if (path->samples[tap] != 0)
            return (Filter){path->samples + first, end - first};
    return (Filter){0};
}

// Turns marks, one for each channel, into the list of those marked.
static size_t list_marked(size_t *channels, size_t count) {
    size_t marked = 0;
    for (size_t channel = 0; channel < count; channel++)
        if (channels[channel])
            channels[marked++] = channel;
    return marked;
}

static void list_channels(LevelGeometry *shape, const FilterMatrix *filters, bool every_channel) {
    for (size_t input = 0; input < filters->inputs; input++)
        for (size_t output = 0; output < filters->outputs; output++) {
            const Filter *path = filter_matrix_path(filters, input, output);
            if (every_channel ||
                level_geometry_taps(shape, path, 0, shape->plan.partitions).samples)
                shape->inputs[input] = shape->outputs[output] = true;
        }
    shape->input_count = list_marked(shape->inputs, filters->inputs);
    shape->output_count = list_marked(shape->outputs, filters->outputs);
}

bool level_geometry_init(LevelGeometry *shape, const LevelPlan *plan, const Kernel *kernel,
                         const FilterMatrix *filters, bool every_channel) {
    const size_t bins = transform_bins_for(plan->block_frames);
    const size_t copied_slots = plan_batch_blocks(plan) - 1;
    // An odd distance keeps the inputs' rings from competing for the same cache sets.
    const size_t ring_cells = (plan->partitions + copied_slots) | 1;
    *shape = (LevelGeometry){.plan = *plan,
                             .kernel = kernel,
                             .transform = transform_create(bins, kernel),
                             .bins = bins,
                             .slices = bins / kernel->lanes,
                             .cell_floats = 2 * kernel->lanes,
                             .ring_slots = ring_cells - copied_slots,
                             .ring_cells = ring_cells,
                             .inputs = calloc(filters->inputs + 1, sizeof(size_t)),
                             .outputs = calloc(filters->outputs + 1, sizeof(size_t))};
    if (!shape->transform || !shape->inputs || !shape->outputs)
        return false;
    list_channels(shape, filters, every_channel);
    return true;
}

void level_geometry_clear(LevelGeometry *shape) {
    transform_destroy(shape->transform);
    free(shape->inputs);
    free(shape->outputs);
}
