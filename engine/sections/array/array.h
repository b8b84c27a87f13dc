// SPDX-License-Identifier: GPL-3.0-or-later
// What other sections may know of an [array]. Find one with
// section_named_by(section, key, &array_section, error); it is created before them.
//
// A section that plays through an array has an output for each driver, and builds the
// drivers' trims into what it plays. One that listens to the array, as a room does, ignores the
// trims: they are in the signals already.
#pragma once

#include "dsp/calibration/calibration.h"
#include "engine/sections/array/geometry.h"

typedef struct Mixer Mixer;

extern const SectionType array_section;

// Fixed for the life of the rig, so any thread may read it.
const ArrayGeometry *array_geometry(const Section *array);

// The same, or NULL without one. Its corrections are in the array's outputs.
const Calibration *array_calibration(const Section *array);

// The tolerance at which `check` and `plot` show unequal drivers: the array's own, else what its
// calibration leaves or, where nothing is known about its drivers, a usual one. 0 for none. Control
// thread.
double array_shown_tolerance_db(const Section *array);

// The crossover's frequency, if a section that plays through the array is to add an output for the
// subwoofer after the drivers'; else 0. That output is full-range, and the array filters it.
double array_subwoofer_hz(const Section *section);

// Control thread. The array's own, made for the first section that asks. It fails for a line.
Mixer *array_mixer(Section *section, Error *error);
