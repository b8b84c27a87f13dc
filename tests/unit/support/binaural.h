// SPDX-License-Identifier: GPL-3.0-or-later
// Made-up rooms for two ears, and what filters achieve in them by direct convolution.
#pragma once

#include "dsp/acoustics/head.h"

#include <stdint.h>

#define BINAURAL_RATE_HZ 8000

// Even loudspeakers are on the left. Each path is a direct sound and decaying noise of this size.
FilterMatrix *binaural_room(size_t loudspeakers, size_t taps, double reverberation, uint64_t seed);

// The mean power gain from an input to an ear, from 200 to 3600 Hz.
double binaural_level_db(const FilterMatrix *plant, const FilterMatrix *filters, size_t input,
                         size_t ear);
// Of the worse input.
double binaural_separation_db(const FilterMatrix *plant, const FilterMatrix *filters);
