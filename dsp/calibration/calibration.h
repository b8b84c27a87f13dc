// SPDX-License-Identifier: GPL-3.0-or-later
// How each driver of an array differs from their mean, and the filters that undo it. Any thread but
// the audio thread.
#pragma once

#include "dsp/math/rotation.h"
#include "dsp/signal/filter_matrix.h"

#include <complex.h>
#include <stdbool.h>

#define CALIBRATION_MAX_POINTS 128
// No driver is turned up or down by more, at any frequency.
#define CALIBRATION_RANGE_DB 10.0

typedef struct {
    Vector direction;
    double trim_gain, trim_delay_s; // the rig's, which count as part of the driver
    bool dead, reversed;
    // [point]: the logarithm of its response over the mean, so nepers and unwrapped radians.
    double complex deviation[CALIBRATION_MAX_POINTS];
} CalibratedDriver;

typedef struct {
    double tolerance_db; // how unequal the drivers are left
    size_t points;
    double frequencies_hz[CALIBRATION_MAX_POINTS]; // rising, above 0
    size_t count;
    CalibratedDriver drivers[];
} Calibration;

// Zeroed. NULL without memory; release with free.
Calibration *calibration_create(size_t drivers);

// At any frequency, as a logarithm, without the polarity.
double complex calibration_deviation(const Calibration *calibration, size_t driver,
                                     double frequency_hz);
// The factor that undoes the deviation and the polarity; 0 for a dead driver.
double complex calibration_correction(const Calibration *calibration, size_t driver,
                                      double frequency_hz);

// The delay that lets a late driver be played early.
size_t calibration_delay_frames(double rate_hz);
// Each driver's correction with that delay, on the diagonal. Any `channels` beyond the drivers get
// the delay alone. NULL without memory.
FilterMatrix *calibration_filters(const Calibration *calibration, size_t channels, double rate_hz);
