// SPDX-License-Identifier: GPL-3.0-or-later
// What a section may ask about the trackers of its rig.
#pragma once

#include "engine/core/section.h"

// The key through which a tracker moves a listener, for a section's declaration.
#define SHIFT_PARAM                                                                                \
    {                                                                                              \
        "shift", PARAM_NUMBERS, PARAM_LIVE, "m",                                                   \
            .initial = "0 0 0", .transient = true,                                                 \
            .help = "A tracker's displacement, on top of `x`, `y` and `z`"                         \
    }

// For `create` and `on_write`: that key takes three numbers.
bool shift_check(const Param *shift, Error *error);
// From three keys that follow one another, and that one. Any thread that has the keys.
Vector shifted_place_m(const Param *x_y_z, const Param *shift);

// Whether a [tracker] lists it in `steers`. In `create`.
bool section_is_tracked(const Section *section);
