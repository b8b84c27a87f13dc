// SPDX-License-Identifier: GPL-3.0-or-later
// What a calibration is expected to do for the default beam, aimed at the front. Main thread only.
#pragma once

#include "dsp/calibration/calibration.h"
#include "engine/sections/array/geometry.h"

// Before: on the drivers as they were found. After: on average over the tolerance that is left.
typedef enum { STAGE_BEFORE, STAGE_AFTER, STAGE_EQUAL, STAGES } Stage;

enum {
    FORECAST_POINTS_PER_OCTAVE = 6,
    FORECAST_POINTS = 7 * FORECAST_POINTS_PER_OCTAVE + 1,
    FORECAST_ANGLES = 181
};

typedef struct {
    double frequencies_hz[FORECAST_POINTS]; // from 125 Hz
    double directivity_db[STAGES][FORECAST_POINTS];
    double cut_hz, azimuths_deg[FORECAST_ANGLES], cut_db[STAGES][FORECAST_ANGLES];
} Forecast;

extern const char *const stage_names[STAGES];

bool forecast_make(Forecast *forecast, const Calibration *calibration, const Sphere *sphere,
                   Error *error);
