// SPDX-License-Identifier: GPL-3.0-or-later
// The page that `hedron plot` draws of a spherical array's pattern. Main thread only.
#pragma once

#include "engine/tools/plot/plot.h"

// Draws what the rig plays when the inputs of a [beam] or [ambisonics] get one signal at
// input_gains[section input]. `what` names that in the title.
bool pattern_figure_write(Section *section, const double *input_gains, const char *what,
                          const PlotRequest *request, Error *error);
