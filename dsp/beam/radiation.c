// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/radiation.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/batch.h"
#include "dsp/math/lanes.h"

#include <stdlib.h>
#include <string.h>

static double complex *strengths_at(const Radiation *radiation, size_t node) {
    return &radiation->strengths[node * radiation->most_modes];
}

static bool tabulate_model(Radiation *radiation, Error *error) {
    const FrequencyGrid *grid = &radiation->grid;
    SphereModes modes;
    sphere_modes(&radiation->sphere, grid->nodes_hz[grid->count - 1], &modes);
    radiation->most_modes = modes.count;
    radiation->mode_counts = calloc(grid->count, sizeof *radiation->mode_counts);
    radiation->strengths = calloc(grid->count * modes.count, sizeof *radiation->strengths);
    if (!radiation->mode_counts || !radiation->strengths)
        return error_no_memory(error);
    for (size_t node = 0; node < grid->count; node++) {
        sphere_modes(&radiation->sphere, grid->nodes_hz[node], &modes);
        radiation->mode_counts[node] = modes.count;
        memcpy(strengths_at(radiation, node), modes.strength, modes.count * sizeof *modes.strength);
    }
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
    free(radiation->mode_counts);
    free(radiation->strengths);
    frequency_grid_release(&radiation->grid);
    free(radiation);
}

// For a batch of drivers.
ALSO_FOR_AVX2 static void model_toward(const Radiation *radiation, Vector direction, size_t batch,
                                       double complex *responses) {
    const size_t nodes = radiation->grid.count, drivers = radiation->drivers;
    const size_t most_modes = radiation->most_modes;
    Batch legendre[SPHERE_MAX_MODES];
    memset(legendre, 0, most_modes * sizeof *legendre);
    for (size_t lane = 0; lane < BATCH; lane++) {
        const ArrayDriver *driver = &radiation->layout[batch_member(batch, lane, drivers)];
        double values[SPHERE_MAX_MODES];
        legendre_values(vector_dot(driver->direction, direction), most_modes, values);
        for (size_t n = 0; !driver->dead && n < most_modes; n++)
            legendre[n][lane] = values[n];
    }
    // Two nodes at a time keep the processor's pipeline full. The lower one's modes end in zeros.
    for (size_t lower = 0; lower < nodes; lower += 2) {
        const size_t upper = lower + 1 < nodes ? lower + 1 : lower;
        const double complex *first = strengths_at(radiation, lower);
        const double complex *second = strengths_at(radiation, upper);
        Batch real = {0}, imaginary = {0}, upper_real = {0}, upper_imaginary = {0};
        for (size_t n = 0; n < radiation->mode_counts[upper]; n++) {
            real += creal(first[n]) * legendre[n];
            imaginary += cimag(first[n]) * legendre[n];
            upper_real += creal(second[n]) * legendre[n];
            upper_imaginary += cimag(second[n]) * legendre[n];
        }
        const ComplexBatch sum = {real, imaginary}, upper_sum = {upper_real, upper_imaginary};
        for (size_t lane = 0; lane < BATCH; lane++) {
            const size_t driver = batch_member(batch, lane, drivers);
            responses[lower * drivers + driver] = batch_get(&sum, lane);
            responses[upper * drivers + driver] = batch_get(&upper_sum, lane);
        }
    }
}

void radiation_toward(const Radiation *radiation, Vector direction, double complex *responses) {
    if (radiation->measured) {
        measured_toward(radiation->measured, direction, responses);
        return;
    }
    for (size_t batch = 0; batch < batches_for(radiation->drivers); batch++)
        model_toward(radiation, direction, batch, responses);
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

// The sums of shares[n] * P_n(x) by Clenshaw's recurrence, in place of values[count] of x. The
// count may be rounded up to whole runs, whose two batches keep the processor's pipeline full.
ALSO_FOR_AVX2 static void sum_legendre(const double *shares, const double *ratios, size_t terms,
                                       double *values, size_t count) {
    for (Batch *x = (Batch *)values; x < (Batch *)values + batches_for(count); x += 2) {
        Batch first = {0}, first_before = {0}, second = {0}, second_before = {0};
        for (size_t n = terms; n-- > 0;) {
            const double rise = 1 + ratios[n], fall = ratios[n + 1];
            const Batch first_next = shares[n] - fall * first_before + rise * x[0] * first;
            const Batch second_next = shares[n] - fall * second_before + rise * x[1] * second;
            first_before = first;
            first = first_next;
            second_before = second;
            second = second_next;
        }
        x[0] = first;
        x[1] = second;
    }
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
    // sphere_mutual_power, for a row at a time.
    double shares[SPHERE_MAX_MODES], ratios[SPHERE_MAX_MODES + 1] = {0};
    for (size_t n = 0; n < modes.count; n++) {
        shares[n] = power_of(modes.strength[n]) / (double)(2 * n + 1);
        ratios[n + 1] = (double)(n + 1) / (double)(n + 2);
    }
    double row[MAX_BEAM_DRIVERS] = {0};
    for (size_t a = 0; a < drivers; a++) {
        const Vector own = layout[a].direction;
        for (size_t b = 0; b <= a; b++) {
            const Vector *other = &layout[b].direction;
            row[b] = own.x * other->x + own.y * other->y + own.z * other->z;
        }
        memset(&row[a + 1], 0, (2 * BATCH - 1 - a % (2 * (size_t)BATCH)) * sizeof *row);
        sum_legendre(shares, ratios, modes.count, row, a + 1);
        for (size_t b = 0; b <= a; b++)
            power[a * drivers + b] = power[b * drivers + a] =
                layout[a].dead || layout[b].dead ? 0 : row[b];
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
                strengths_at(radiation, node)[n] / (double)(2 * n + 1) * harmonics[h];
        }
    }
    return true;
}
