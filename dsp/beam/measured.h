// SPDX-License-Identifier: GPL-3.0-or-later
// An array's measured responses, made continuous over direction and relative to what a typical
// driver gives on its own axis. Any thread but the audio thread; it never changes once created.
#pragma once

#include "dsp/base/error.h"
#include "dsp/beam/frequency_grid.h"
#include "dsp/beam/layout.h"
#include "dsp/signal/filter_matrix.h"

typedef struct {
    // Input q is a microphone's direction, output l a driver. Any gain, and any delay common to
    // all.
    FilterMatrix *responses;
    Vector *directions; // [input], of unit length; they may repeat and crowd together
    // A factor on each driver's responses, such as a calibration that plays before them; or NULL.
    double complex (*factor)(const void *context, size_t driver, double frequency_hz);
    const void *factor_context;
} ArrayMeasurement;

typedef struct Measured Measured;

// `drivers` has one for each output. It, the sphere and the grid must outlast the result.
Measured *measured_create(const ArrayMeasurement *measurement, const ArrayDriver *drivers,
                          const Sphere *sphere, const FrequencyGrid *grid, Error *error);
void measured_destroy(Measured *measured);

// As their namesakes in radiation.h.
void measured_toward(const Measured *measured, Vector direction, double complex *responses);
bool measured_field(const Measured *measured, double frequency_hz, const Vector *directions,
                    size_t count, double complex *responses);
void measured_power(const Measured *measured, double frequency_hz, double complex *power);
