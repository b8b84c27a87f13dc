// SPDX-License-Identifier: GPL-3.0-or-later
// Explains a take as the sphere model at one microphone, times a response that all drivers share,
// times each driver's deviation. Any thread but the audio thread.
#pragma once

#include "dsp/calibration/deviation.h"
#include "dsp/calibration/first_look.h"

typedef struct {
    Tones model; // from the driver's place
    DeviationFit fit;
    Tones deviation; // as heard
    Terms amounts;   // as fitted
    double cost;     // a chi-square: how unusual that is
    double misfit;   // the part of it that no deviation explains, for each tone
    double trust;    // 0 to 1: less for a driver that fits far worse than the others
} FittedDriver;

typedef struct {
    const DirectSound *sound;
    Calibration *array;
    Sphere stated;
    Placement placement;
    // The variance of what the model leaves unexplained, over the usual; at least 1. The weights,
    // and so the costs and misfits, are divided by it.
    double roughness;
    TermTable table;
    Tones shared;
    FittedDriver drivers[];
} SphereFit;

// `sound` and `array` must outlast it. NULL without memory; release with free.
SphereFit *sphere_fit_create(const DirectSound *sound, Calibration *array, const Sphere *stated);
// Fits the drivers that are not dead, and sets their `reversed`. False without memory.
bool sphere_fit_run(SphereFit *fit);

// The cost that a driver would have if it stood in another's place.
double sphere_fit_cost_at(const SphereFit *fit, size_t driver, size_t place);
