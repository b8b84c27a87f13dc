// SPDX-License-Identifier: GPL-3.0-or-later
// The state that a cue starts from: the rig's, with what the cues before it leave behind, and with
// the players at their starts. Control thread only.
#pragma once

#include "control/controls.h"
#include "control/script.h"

#include <jansson.h>

// The live values as the show finds them, by address. NULL without memory.
json_t *cue_state_capture(const ParamTable *table);
// Gains and mutes that the script never sets are the operator's, and stay.
void cue_state_restore(const Script *script, size_t cue, const Controls *controls, json_t *found);
void cue_state_stop_players(const ParamTable *table);
