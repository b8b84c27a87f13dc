// SPDX-License-Identifier: GPL-3.0-or-later
// What a beam sends along its axis, as one filter: a subwoofer that plays through it is in step
// with the beam. It is accurate in the bass. Any thread but the audio thread.
#pragma once

#include "dsp/beam/radiation.h"

// response[taps] is as long as the filters, and starts as zeros. Both are false without memory.

// filters[driver], with their trims.
bool axis_response_of_beam(const Radiation *radiation, const Filter *filters, Vector axis,
                           float *response);
// The mean over the directions that a bank can be turned to.
bool axis_response_of_bank(const Radiation *radiation, const FilterMatrix *bank, float *response);
