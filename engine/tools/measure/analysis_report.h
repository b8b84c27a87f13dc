// SPDX-License-Identifier: GPL-3.0-or-later
// An analysis as tables, as JSON and as a picture. Main thread only.
#pragma once

#include "dsp/base/error.h"
#include "dsp/measure/analysis.h"

// Both go to stdout.
void analysis_print_tables(const Analysis *analysis);
bool analysis_print_json(const Analysis *analysis, Error *error);

bool analysis_plot(const Analysis *analysis, const char *title, const char *path, Error *error);
