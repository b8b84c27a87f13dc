// SPDX-License-Identifier: GPL-3.0-or-later
// An array's calibration as JSON, described in docs/guide/calibration.md. Any thread but the audio
// thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/calibration/calibration.h"

// Release with free.
Calibration *calibration_file_read(const char *path, Error *error);
// Whole or not at all.
bool calibration_file_write(const char *path, const Calibration *calibration, Error *error);
