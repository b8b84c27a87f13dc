// SPDX-License-Identifier: GPL-3.0-or-later
// A microphone's calibration file, as makers and measuring programs write it: rows of frequency,
// level in dB and optionally phase, below any titles. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/measure/microphone_curve.h"

MicrophoneCurve *microphone_file_read(const char *path, Error *error);
