// SPDX-License-Identifier: GPL-3.0-or-later
// An array's `calibration`: a filter for each driver that makes it like the others.
#pragma once

#include "dsp/calibration/calibration.h"
#include "engine/sections/array/geometry.h"

typedef struct Correction Correction;

// In the array's `create`, before anything uses the geometry: it gets the file's dead drivers, and
// the trims that the file was made with.
Correction *correction_create(Section *array, ArrayGeometry *geometry, Error *error);
void correction_destroy(Correction *correction);

// Any thread.
const Calibration *correction_calibration(const Correction *correction);

// In `complete`, last: it adds to the array's delay and tail.
bool correction_complete(Correction *correction, Error *error);
// Audio thread, in place on the array's outputs[output][frame]. The subwoofer is only delayed.
void correction_process(Correction *correction, float *const *outputs);
