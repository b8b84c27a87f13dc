// SPDX-License-Identifier: GPL-3.0-or-later
// Levels by angle, drawn round a centre. Main thread only.
#pragma once

#include "engine/tools/plot/chart.h"

typedef struct {
    const char *title;
    // x is degrees anticlockwise, y decibels. Each curve is closed.
    size_t series_count;
    const Series *series;
    double centre_db, rim_db;
    double zero_deg; // where angle 0 is drawn, anticlockwise from the right
} Polar;

void polar_draw(Panel panel, const Polar *polar);
