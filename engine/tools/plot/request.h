// SPDX-License-Identifier: GPL-3.0-or-later
// What `hedron plot` asks of a section's `plot` hook. The rig is not live, so the hook may call
// rig_responses.
#pragma once

#include <stddef.h>

typedef struct PlotRequest {
    const char *path; // ends in .png or .svg
    // From --frequencies, each above 0 and under half the rate. With none, the section chooses.
    size_t frequency_count; // at most PLOT_MAX_FREQUENCIES
    const double *frequencies_hz;
} PlotRequest;

#define PLOT_MAX_FREQUENCIES 6
