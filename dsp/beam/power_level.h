// SPDX-License-Identifier: GPL-3.0-or-later
// The power that every beam radiates under LEVEL_POWER: at each frequency, that of the sharpest
// beam in the array's best direction. No beam needs less for its level on the axis, so meeting it
// only ever turns a beam down, which keeps its shape and its boost limit. Never on the audio
// thread.
#pragma once

#include "dsp/beam/synthesis.h"

typedef struct PowerLevel PowerLevel;

// The radiation must outlast it. NULL without memory.
PowerLevel *power_level_create(const Radiation *radiation, FilterSpan span, double max_boost_db);
void power_level_destroy(PowerLevel *level);

// What weights[driver] radiate at this node, over what they should.
double power_level_excess(const PowerLevel *level, size_t node, const double complex *weights);
