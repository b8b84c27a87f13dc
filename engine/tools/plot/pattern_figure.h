// SPDX-License-Identifier: GPL-3.0-or-later
// The page that `hedron plot` draws of a spherical array's pattern. Main thread only.
#pragma once

#include "dsp/beam/radiation.h"
#include "engine/tools/plot/request.h"

typedef struct {
    const char *title;
    const Radiation *radiation;
    const Filter *filters; // [driver]
    Quaternion frame;      // its x is the beam's axis
    double gain_db;        // that the filters include
    double max_boost_db;
} PatternSubject;

bool pattern_figure_write(const PatternSubject *subject, const PlotRequest *request, Error *error);
