// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/frequency_grid.h"

#include "dsp/math/units.h"

#include <stdlib.h>

static const double FINEST_STEP_HZ = 25, RELATIVE_STEP = 0.05, HEARING_LIMIT_HZ = 24000;

bool frequency_grid_init(FrequencyGrid *grid, const Sphere *sphere, double rate_hz) {
    const size_t size = next_power_of_two((size_t)(rate_hz / FINEST_STEP_HZ)), last = size / 2;
    *grid = (FrequencyGrid){.nodes_hz = calloc(last + 1, sizeof(double)), .transform_size = size};
    if (!grid->nodes_hz)
        return false;
    const double bin_hz = rate_hz / (double)size;
    // Sound that crosses the sphere turns by a sixteenth of a cycle from node to node.
    const double widest_step_hz = sphere->speed_of_sound_m_s / (32 * sphere->radius_m);
    for (size_t bin = 0; bin < last;) {
        const double frequency_hz = (double)bin * bin_hz;
        grid->nodes_hz[grid->count++] = frequency_hz;
        const double step_hz = fmin(RELATIVE_STEP * frequency_hz,
                                    widest_step_hz * (frequency_hz > HEARING_LIMIT_HZ ? 3 : 1));
        const size_t step = max_size((size_t)(step_hz / bin_hz), 1);
        bin += bin + step + step / 2 > last ? last - bin : step;
    }
    grid->nodes_hz[grid->count++] = rate_hz / 2;
    return true;
}

void frequency_grid_release(FrequencyGrid *grid) {
    free(grid->nodes_hz);
}

Stencil stencil_at(const double *nodes_hz, size_t count, double frequency_hz) {
    size_t first = 0;
    while (first + STENCIL_NODES < count && nodes_hz[first + 2] <= frequency_hz)
        first++;
    Stencil stencil = {.first = first};
    const double *nodes = &nodes_hz[first];
    for (size_t i = 0; i < STENCIL_NODES; i++) {
        stencil.share[i] = 1;
        for (size_t j = 0; j < STENCIL_NODES; j++)
            if (j != i)
                stencil.share[i] *= (frequency_hz - nodes[j]) / (nodes[i] - nodes[j]);
    }
    return stencil;
}
