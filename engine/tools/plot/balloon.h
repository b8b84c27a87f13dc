// SPDX-License-Identifier: GPL-3.0-or-later
// Levels in every direction, as a shaded solid. Main thread only.
#pragma once

#include "dsp/math/rotation.h"
#include "engine/tools/plot/chart.h"

typedef struct {
    const char *title;
    // A mesh over the sphere, [row * columns + column]. The last column joins the first.
    size_t rows, columns;
    const Vector *directions;
    const double *levels_db;
    double centre_db, rim_db;
    double eye_azimuth_deg, eye_elevation_deg;
} Balloon;

// False without memory.
bool balloon_draw(Panel panel, const Balloon *balloon);
