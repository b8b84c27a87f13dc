// SPDX-License-Identifier: GPL-3.0-or-later
// The dialogue of `hedron track --calibrate`: prompts on stderr, and the rig's lines on stdout.
// Main thread only.
#pragma once

#include "hw/calibration.h"

// Starts zeroed.
typedef struct {
    Calibration calibration;
    bool has_begun, is_over;
    double prompted_s;
} GuidedCalibration;

void guided_calibration_add(GuidedCalibration *guide, const TrackerReading *reading, double time_s);
// Once it is over, or the readings have ended.
bool guided_calibration_print(const GuidedCalibration *guide, Error *error);
