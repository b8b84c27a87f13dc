// SPDX-License-Identifier: GPL-3.0-or-later
// The `filters` of an [eq]: "highpass 120, peak 1000 -3 1.4". Any thread but the audio thread.
#pragma once

#include "dsp/signal/eq_curve.h"

// Adds the filters to the curve. The error quotes the one at fault.
bool filter_list_read(const char *text, EqCurve *curve, Error *error);
