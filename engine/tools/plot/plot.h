// SPDX-License-Identifier: GPL-3.0-or-later
// What `hedron plot` draws of a section. A file NAME_plot.c in this folder defines the PlotFunction
// NAME_plot for [NAME], and the build registers it. Main thread only.
#pragma once

#include "engine/core/section.h"

#include "registry.h"

#define PLOT_MAX_FREQUENCIES 6

typedef struct {
    const char *path; // ends in .png or .svg
    // From --frequencies, each above 0 and under half the rate. With none, the section chooses.
    size_t frequency_count; // at most PLOT_MAX_FREQUENCIES
    const double *frequencies_hz;
} PlotRequest;

// The rig is not live, so it may call rig_responses.
typedef bool PlotFunction(Section *section, const PlotRequest *request, Error *error);

#define DECLARE_PLOT(name) PlotFunction name##_plot;
EACH_PLOT(DECLARE_PLOT)
