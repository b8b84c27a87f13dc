// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/beam/beam_keys.h"
#include "engine/tools/plot/pattern_figure.h"

bool beam_plot(Section *section, const PlotRequest *request, Error *error) {
    const Param *pattern = &section->params[BEAM_PATTERN];
    return pattern_figure_write(section, &(double){1},
                                pattern->spec->choices[(size_t)pattern->number], request, error);
}
