// SPDX-License-Identifier: GPL-3.0-or-later
// The fixed patterns, by mode matching in spherical harmonics (Haneda, eq. 6-12). Any thread but
// the audio thread.
#pragma once

#include "dsp/beam/design.h"

// A bank of filters from each harmonic (input) to each driver (output). Fed with a signal times
// the harmonics toward any direction, it plays the design's pattern there, within the boost limit.
// The design's frame does not matter. NULL without memory.
FilterMatrix *bank_design(const Radiation *radiation, FilterSpan span, const BeamDesign *design);

// What that bank is made from: [harmonic][node][driver]. Release with free. NULL without memory.
double complex *bank_weights(const Radiation *radiation, FilterSpan span, const BeamDesign *design);

// Whether the bank of one design plays another too. Safe on the audio thread.
static inline bool bank_serves(const BeamDesign *made_for, const BeamDesign *design) {
    return made_for->pattern == design->pattern && made_for->order == design->order &&
           made_for->max_boost_db == design->max_boost_db && made_for->level == design->level;
}

// Fills filters[driver], as long as the bank's, with what it does to a beam along the axis.
void bank_steer(const FilterMatrix *bank, Vector axis, Filter *filters);
