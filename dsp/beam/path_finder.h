// SPDX-License-Identifier: GPL-3.0-or-later
// The ways by which sound gets from a spherical array to one place, from the response of each
// driver there. Any thread but the audio thread.
#pragma once

#include "dsp/beam/radiation.h"
#include "dsp/signal/sound.h"

#define MAX_FOUND_REFLECTIONS 100

typedef struct {
    Vector direction; // in which it leaves the array
    double delay_s;   // from the start of the take
    double level_db;  // over the direct path
    // 0 to 1: its share of what arrives then. For a reflection, other paths do not count.
    double fit;
} FoundPath;

typedef struct {
    size_t count;
    FoundPath paths[MAX_FOUND_REFLECTIONS + 1]; // the direct one, then from the strongest down
} FoundPaths;

typedef struct {
    const Radiation *radiation;
    const Sound *take; // samples[driver][frame], without the trims, at any rate
    // A factor on each driver's response besides its trims, such as a calibration; or NULL.
    double complex (*factor)(const void *context, size_t driver, double frequency_hz);
    const void *factor_context;
    size_t most_reflections;
} PathSearch;

// It is an error if the take holds no path.
bool paths_find(const PathSearch *search, FoundPaths *found, Error *error);
