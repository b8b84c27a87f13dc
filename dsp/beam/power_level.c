// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/power_level.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/beam/minimum_variance.h"

#include <math.h>
#include <stdlib.h>

enum { DIRECTIONS = 32 };

struct PowerLevel {
    size_t drivers;
    double complex *mutual; // [node][driver][driver], as radiation_expected_power gives it
    double *wanted;         // [node]
};

static double power_at(const PowerLevel *level, size_t node, const double complex *weights) {
    return radiated_power(&level->mutual[node * level->drivers * level->drivers], weights,
                          level->drivers);
}

// `responses` has room for the weights after them.
static void find_least_power(PowerLevel *level, const Radiation *radiation, const double *aims,
                             double ceiling, MinimumVariance *sharpest, double complex *responses) {
    const size_t drivers = level->drivers, nodes = radiation->grid.count;
    const double complex *toward = responses;
    double complex *all_weights = &responses[nodes * drivers];
    for (size_t direction = 0; direction < DIRECTIONS; direction++) {
        radiation_toward(radiation, spread_direction(direction, DIRECTIONS), responses);
        minimum_variance_solve(sharpest, &toward, 1, aims, all_weights);
        for (size_t node = 0; node < nodes; node++) {
            const double complex *weights = &all_weights[node * drivers];
            const double power =
                power_at(level, node, weights) * fmin(1, ceiling / total_power(weights, drivers));
            level->wanted[node] = direction ? fmin(level->wanted[node], power) : power;
        }
    }
}

PowerLevel *power_level_create(const Radiation *radiation, FilterSpan span, double max_boost_db) {
    PowerLevel *level = calloc(1, sizeof *level);
    if (!level)
        return NULL;
    const size_t nodes = radiation->grid.count, drivers = radiation->drivers;
    *level = (PowerLevel){drivers, calloc(nodes * drivers * drivers, sizeof *level->mutual),
                          calloc(nodes, sizeof *level->wanted)};
    double complex *responses = calloc(2 * nodes * drivers, sizeof *responses);
    double *aims = boost_aims(radiation, span, max_boost_db);
    MinimumVariance *sharpest = minimum_variance_over_drivers(radiation);
    if (level->mutual && level->wanted && responses && aims && sharpest) {
        for (size_t node = 0; node < nodes; node++)
            radiation_expected_power(radiation, radiation->grid.nodes_hz[node],
                                     &level->mutual[node * drivers * drivers]);
        find_least_power(level, radiation, aims,
                         boost_limit_at(radiation, span, max_boost_db, 0).ceiling, sharpest,
                         responses);
    } else {
        power_level_destroy(level);
        level = NULL;
    }
    minimum_variance_destroy(sharpest);
    free(aims);
    free(responses);
    return level;
}

void power_level_destroy(PowerLevel *level) {
    if (!level)
        return;
    free(level->mutual);
    free(level->wanted);
    free(level);
}

double power_level_excess(const PowerLevel *level, size_t node, const double complex *weights) {
    return power_at(level, node, weights) / level->wanted[node];
}
