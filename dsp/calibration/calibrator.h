// SPDX-License-Identifier: GPL-3.0-or-later
// From takes of an array, each at one microphone, to its calibration. Any thread but the audio
// thread; one thread at a time.
#pragma once

#include "dsp/calibration/first_look.h"

#define MAX_CALIBRATION_TAKES 16
// A driver that is weaker than the others by more counts as dead: making up for it could destroy
// it.
#define WEAKEST_DRIVER_DB (-8.0)

typedef struct Calibrator Calibrator;

// `array` has the drivers' directions and trims, and those known to be dead. It receives the
// result, and must outlast the calibrator. NULL without memory.
Calibrator *calibrator_create(Calibration *array, const Sphere *sphere);
void calibrator_destroy(Calibrator *calibrator);

// take->samples[driver]. A take that does not fit is refused with its cure, and changes nothing.
bool calibrator_add(Calibrator *calibrator, const Sound *take, Placement *placement, Error *error);
// After one take or more.
void calibrator_finish(Calibrator *calibrator);
