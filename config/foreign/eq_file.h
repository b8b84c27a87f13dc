// SPDX-License-Identifier: GPL-3.0-or-later
// The filter lists that REW, AutoEQ and Equalizer APO write. Any thread but the audio thread.
#pragma once

#include "dsp/signal/eq_curve.h"

// Adds the file's filters, preamps and delays to curves[channels], as its Channel lines share them
// out. What cannot be played is an error that names the file, the line and the thing.
bool eq_file_read(const char *path, EqCurve *curves, size_t channels, Error *error);

// The highest channel that the file names, or 1; 0 with an error.
size_t eq_file_count_channels(const char *path, Error *error);
