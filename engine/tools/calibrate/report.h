// SPDX-License-Identifier: GPL-3.0-or-later
// What `calibrate` prints and draws. Main thread only.
#pragma once

#include "dsp/calibration/first_look.h"
#include "engine/tools/calibrate/forecast.h"

void report_print_take(const char *name, const Placement *placement);
// `geometry` says which drivers were known to be dead.
void report_print(const Calibration *calibration, const ArrayGeometry *geometry,
                  const Forecast *forecast);
bool report_plot(const char *path, const char *array_name, const Calibration *calibration,
                 const Forecast *forecast, Error *error);
