// SPDX-License-Identifier: GPL-3.0-or-later
// Whether a take can be believed, and if not, what is wrong with it. Any thread but the audio
// thread.
#pragma once

#include "dsp/calibration/sphere_fit.h"

// Before the fit: too few drivers, noise and echoes.
bool diagnose_sound(const DirectSound *sound, const Calibration *array, Error *error);
// After it: a moved microphone, swapped drivers, a wrong radius, and any other misfit. It may fit
// again, so after a failure the fit and its array mean nothing.
bool diagnose_fit(SphereFit *fit, Error *error);
