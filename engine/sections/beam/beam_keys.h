// SPDX-License-Identifier: GPL-3.0-or-later
// The keys of a [beam], and the design that they ask for.
#pragma once

#include "engine/sections/array/steered_keys.h"

enum {
    BEAM_INPUT = STEERED_PARAM_COUNT,
    BEAM_PATTERN,
    BEAM_ORDER,
    BEAM_MAX_BOOST_DB,
    BEAM_NULLS,
    BEAM_WIDTH,
    BEAM_ITERATIONS,
    BEAM_LEVEL,
    BEAM_VIA,
    BEAM_DIRECT_AZIMUTH,
    BEAM_DIRECT_ELEVATION,
    BEAM_PARAM_COUNT,
};

extern const ParamSpec beam_params[BEAM_PARAM_COUNT];

// The order that a value of the `order` key stands for, given layout_sound_order. Any thread.
size_t beam_order(BeamPattern pattern, double key, size_t sound_order);

// From keys that passed beam_keys_check. Any thread but the audio thread.
BeamDesign beam_keys_design(const Param *params, Quaternion turn, size_t sound_order);

// Whether the keys agree with each other and with the array. The error is about `*culprit`, and
// does not name it yet. Control thread.
bool beam_keys_check(const Section *section, const Radiation *radiation, size_t sound_order,
                     const Param **culprit, Error *error);
