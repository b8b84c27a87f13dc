// SPDX-License-Identifier: GPL-3.0-or-later
// The sound in front of a line array of ideal point sources (eq. A.5 of the paper), for pictures.
// Never on the audio thread.
#pragma once

#include "dsp/signal/sound.h"
#include "dsp/wavefront/driving.h"

// The pressure at a place and time, from the drivers' signals, which should be well oversampled.
// One driver gives its signal at 1 m.
double field_pressure(const LineArray *array, const Sound *signals, double x_m, double y_m,
                      double time_s);
