// SPDX-License-Identifier: GPL-3.0-or-later
// What each driver of a spherical array sends in each direction, by the sphere model or as
// measured, relative to one driver on its own axis. A dead driver sends nothing, and trims count as
// part of their drivers. Any thread but the audio thread; it never changes once created.
#pragma once

#include "dsp/beam/measured.h"
#include "dsp/math/hermitian.h"

#include <math.h>

typedef struct {
    size_t drivers;
    const ArrayDriver *layout; // [drivers]
    Sphere sphere;
    double rate_hz;
    FrequencyGrid grid;
    // The model's SphereModes, packed: [node], and [node][most_modes]. NULL when measured.
    size_t *mode_counts, most_modes;
    double complex *strengths;
    Measured *measured;  // or NULL
    double tolerance_db; // the drivers' random errors, which designs allow for
} Radiation;

// `layout` must outlast it. `measurement` is NULL for the model, and may have any rate.
Radiation *radiation_create(const ArrayDriver *layout, size_t drivers, const Sphere *sphere,
                            double tolerance_db, double rate_hz,
                            const ArrayMeasurement *measurement, Error *error);
void radiation_destroy(Radiation *radiation);

// responses[node * drivers + driver], at every node of the grid.
void radiation_toward(const Radiation *radiation, Vector direction, double complex *responses);
// responses[direction * drivers + driver], at any one frequency. False without memory.
bool radiation_field(const Radiation *radiation, double frequency_hz, const Vector *directions,
                     size_t count, double complex *responses);
// power[a * drivers + b]: the mean over the sphere of conj(response a) * response b.
void radiation_power(const Radiation *radiation, double frequency_hz, double complex *power);
// The same on average over drivers within the tolerance, whose errors radiate each by itself.
void radiation_expected_power(const Radiation *radiation, double frequency_hz,
                              double complex *power);
// What such errors radiate for each unit of boost, if the drivers share it evenly.
double radiation_error_power(const Radiation *radiation, double frequency_hz);
// strengths[harmonic * drivers + driver]: how much of each harmonic a driver sends. False without
// memory.
bool radiation_harmonics(const Radiation *radiation, size_t node, size_t order,
                         double complex *strengths);

// The mean square of a driver's relative error. A tolerance is the RMS error of the gain, and the
// phase errs by as many radians as that is nepers.
static inline double tolerance_variance(double tolerance_db) {
    return 2 * pow(tolerance_db * M_LN10 / 20, 2);
}

// The factor that takes a driver's trims out of its signal; 0 for a dead one.
static inline double complex driver_untrimmed(const ArrayDriver *driver, double frequency_hz) {
    return driver->dead ? 0 : cexp(2 * M_PI * I * frequency_hz * driver->delay_s) / driver->gain;
}

// The sum over the drivers of response times weight.
static inline double complex radiated(const double complex *responses,
                                      const double complex *weights, size_t drivers) {
    double complex sum = 0;
    for (size_t driver = 0; driver < drivers; driver++)
        sum += times(responses[driver], weights[driver]);
    return sum;
}

// The mean square over all directions, with `power` from radiation_power.
static inline double radiated_power(const double complex *power, const double complex *weights,
                                    size_t drivers) {
    double mean = 0;
    for (size_t a = 0; a < drivers; a++)
        mean += creal(times(conj(weights[a]), radiated(&power[a * drivers], weights, drivers)));
    return mean;
}
