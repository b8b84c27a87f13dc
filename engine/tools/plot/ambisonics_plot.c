// SPDX-License-Identifier: GPL-3.0-or-later
// The pattern of a source that is panned to the stream's front.
#include "dsp/acoustics/harmonics.h"
#include "engine/sections/ambisonics/ambisonics.h"
#include "engine/tools/plot/pattern_figure.h"

bool ambisonics_plot(Section *section, const PlotRequest *request, Error *error) {
    double gains[MAX_ROTATED_HARMONICS];
    harmonics_toward((Vector){1, 0, 0}, MAX_ROTATED_ORDER, gains);
    for (size_t h = 0; h < MAX_ROTATED_HARMONICS; h++)
        gains[h] /= ambisonics_gain_to_n3d(section, h);
    return pattern_figure_write(section, gains, "a source in front, turned to be", request, error);
}
