// SPDX-License-Identifier: GPL-3.0-or-later
// Pictures of a pulse leaving a line array, converging and spreading. Main thread only.
#pragma once

#include "dsp/wavefront/driving.h"
#include "engine/sections/array/array.h"
#include "engine/tools/plot/request.h"

// One row of moments for each frequency, on which the pulse is centred.
bool focus_plot(const Section *section, const LineArray *line, const ArrayGeometry *geometry,
                VirtualSource source, const PlotRequest *request, Error *error);
