// Pictures of a pulse leaving a line array, converging and spreading. Main thread only.
#pragma once

#include "dsp/wavefront/driving.h"
#include "engine/plot/request.h"
#include "engine/processors/array.h"

// One row of moments for each frequency, on which the pulse is centred.
bool focus_plot(const Section *section, const LineArray *line, const ArrayGeometry *geometry,
                VirtualSource source, const PlotRequest *request, Error *error);
