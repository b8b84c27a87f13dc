// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/radiation.h"

#include "dsp/acoustics/harmonics.h"

#include <stdlib.h>
#include <string.h>

static bool tabulate_model(Radiation *radiation, Error *error) {
    radiation->modes = calloc(radiation->grid.count, sizeof *radiation->modes);
    if (!radiation->modes)
        return error_no_memory(error);
    for (size_t node = 0; node < radiation->grid.count; node++)
        sphere_modes(&radiation->sphere, radiation->grid.nodes_hz[node], &radiation->modes[node]);
    return true;
}

Radiation *radiation_create(const ArrayDriver *layout, size_t drivers, const Sphere *sphere,
                            double tolerance_db, double rate_hz,
                            const ArrayMeasurement *measurement, Error *error) {
    Radiation *radiation = calloc(1, sizeof *radiation);
    if (!radiation || !frequency_grid_init(&radiation->grid, sphere, rate_hz)) {
        error_no_memory(error);
        free(radiation);
        return NULL;
    }
    radiation->drivers = drivers;
    radiation->layout = layout;
    radiation->sphere = *sphere;
    radiation->tolerance_db = tolerance_db;
    radiation->rate_hz = rate_hz;
    if (measurement)
        radiation->measured =
            measured_create(measurement, layout, &radiation->sphere, &radiation->grid, error);
    if (measurement ? radiation->measured != NULL : tabulate_model(radiation, error))
        return radiation;
    radiation_destroy(radiation);
    return NULL;
}

void radiation_destroy(Radiation *radiation) {
    if (!radiation)
        return;
    measured_destroy(radiation->measured);
    free(radiation->modes);
    frequency_grid_release(&radiation->grid);
    free(radiation);
}

void radiation_toward(const Radiation *radiation, Vector direction, double complex *responses) {
    if (radiation->measured) {
        measured_toward(radiation->measured, direction, responses);
        return;
    }
    const size_t nodes = radiation->grid.count, drivers = radiation->drivers;
    for (size_t driver = 0; driver < drivers; driver++) {
        double legendre[SPHERE_MAX_MODES] = {0};
        if (!radiation->layout[driver].dead)
            legendre_values(vector_dot(radiation->layout[driver].direction, direction),
                            radiation->modes[nodes - 1].count, legendre);
        for (size_t node = 0; node < nodes; node++) {
            const SphereModes *modes = &radiation->modes[node];
            double complex sum = 0;
            for (size_t n = 0; n < modes->count; n++)
                sum += modes->strength[n] * legendre[n];
            responses[node * drivers + driver] = sum;
        }
    }
}

// sphere_response for every driver at once, which keeps the processor's pipeline full.
static void model_responses(const Radiation *radiation, const SphereModes *modes, Vector direction,
                            double complex *responses) {
    double cosine[MAX_BEAM_DRIVERS], legendre[MAX_BEAM_DRIVERS], previous[MAX_BEAM_DRIVERS];
    for (size_t driver = 0; driver < radiation->drivers; driver++) {
        cosine[driver] = vector_dot(radiation->layout[driver].direction, direction);
        legendre[driver] = !radiation->layout[driver].dead;
        previous[driver] = 0;
        responses[driver] = 0;
    }
    for (size_t n = 0; n < modes->count; n++) {
        const double ratio = (double)n / (double)(n + 1);
        const double complex strength = modes->strength[n];
        for (size_t driver = 0; driver < radiation->drivers; driver++) {
            const double present = legendre[driver];
            responses[driver] += strength * present;
            legendre[driver] = (1 + ratio) * cosine[driver] * present - ratio * previous[driver];
            previous[driver] = present;
        }
    }
}

bool radiation_field(const Radiation *radiation, double frequency_hz, const Vector *directions,
                     size_t count, double complex *responses) {
    if (radiation->measured)
        return measured_field(radiation->measured, frequency_hz, directions, count, responses);
    SphereModes modes;
    sphere_modes(&radiation->sphere, frequency_hz, &modes);
    for (size_t q = 0; q < count; q++)
        model_responses(radiation, &modes, directions[q], &responses[q * radiation->drivers]);
    return true;
}

void radiation_power(const Radiation *radiation, double frequency_hz, double complex *power) {
    if (radiation->measured) {
        measured_power(radiation->measured, frequency_hz, power);
        return;
    }
    SphereModes modes;
    sphere_modes(&radiation->sphere, frequency_hz, &modes);
    const size_t drivers = radiation->drivers;
    const ArrayDriver *layout = radiation->layout;
    for (size_t a = 0; a < drivers; a++)
        for (size_t b = 0; b <= a; b++) {
            const double cosine = vector_dot(layout[a].direction, layout[b].direction);
            power[a * drivers + b] = power[b * drivers + a] =
                layout[a].dead || layout[b].dead ? 0 : sphere_mutual_power(&modes, cosine);
        }
}

void radiation_expected_power(const Radiation *radiation, double frequency_hz,
                              double complex *power) {
    radiation_power(radiation, frequency_hz, power);
    for (size_t driver = 0; driver < radiation->drivers; driver++)
        power[driver * (radiation->drivers + 1)] *= 1 + tolerance_variance(radiation->tolerance_db);
}

// Measured drivers are relative to a typical one, which the model stands for well enough here.
double radiation_error_power(const Radiation *radiation, double frequency_hz) {
    if (radiation->tolerance_db == 0)
        return 0;
    SphereModes modes;
    sphere_modes(&radiation->sphere, frequency_hz, &modes);
    return tolerance_variance(radiation->tolerance_db) * sphere_mutual_power(&modes, 1);
}

static bool project_measured(const Radiation *radiation, size_t node, size_t order,
                             double complex *strengths) {
    enum { POINTS = 240 };
    const size_t drivers = radiation->drivers;
    Vector directions[POINTS];
    for (size_t q = 0; q < POINTS; q++)
        directions[q] = spread_direction(q, POINTS);
    double complex *field = calloc(POINTS * drivers, sizeof *field);
    const bool ready = field && radiation_field(radiation, radiation->grid.nodes_hz[node],
                                                directions, POINTS, field);
    for (size_t q = 0; ready && q < POINTS; q++) {
        double harmonics[MAX_BEAM_HARMONICS];
        harmonics_toward(directions[q], order, harmonics);
        for (size_t h = 0; h < harmonic_count(order); h++)
            for (size_t driver = 0; driver < drivers; driver++)
                strengths[h * drivers + driver] +=
                    harmonics[h] / POINTS * field[q * drivers + driver];
    }
    free(field);
    return ready;
}

bool radiation_harmonics(const Radiation *radiation, size_t node, size_t order,
                         double complex *strengths) {
    const size_t drivers = radiation->drivers;
    memset(strengths, 0, harmonic_count(order) * drivers * sizeof *strengths);
    if (radiation->measured)
        return project_measured(radiation, node, order, strengths);
    for (size_t driver = 0; driver < drivers; driver++) {
        if (radiation->layout[driver].dead)
            continue;
        double harmonics[MAX_BEAM_HARMONICS];
        harmonics_toward(radiation->layout[driver].direction, order, harmonics);
        for (size_t h = 0; h < harmonic_count(order); h++) {
            const size_t n = harmonic_order(h);
            strengths[h * drivers + driver] =
                radiation->modes[node].strength[n] / (double)(2 * n + 1) * harmonics[h];
        }
    }
    return true;
}
