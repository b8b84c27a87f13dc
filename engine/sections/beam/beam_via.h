// SPDX-License-Identifier: GPL-3.0-or-later
// A [beam] that reaches the listener of a [room] by way of a wall. Its readings hold where it
// points and where the direct path lies, so that a snapshot of its keys is enough to design it.
#pragma once

#include "engine/sections/beam/beam_keys.h"

static inline bool via_is_on(const Param *params) {
    return params[BEAM_VIA].number != 0;
}

// Control thread, once the rig's rooms are created. False if the beam names a wall and no room has
// its array and a listener.
bool via_check(const Section *section, Error *error);
// The same. Brings the readings up to date, and the section that the beam follows.
void via_report_aim(Section *section);

// Turns a design from beam_keys_design toward the wall, and adds the null. False if the beam has to
// do without that. Any thread but the audio thread.
bool via_redirect(const Param *params, const Radiation *radiation, BeamDesign *design,
                  Error *why_no_null);
