// SPDX-License-Identifier: GPL-3.0-or-later
// A preset is the rig's live settings as a JSON object: {"/voice/azimuth": 30, ...}. Control thread
// only.
#pragma once

#include "control/controls.h"
#include "control/glide.h"

// Leaves out what is transient, the presets' own settings and the engine's mute, which no recall
// may lift. A new reference, or NULL without memory.
json_t *preset_capture(const ParamTable *table);

// False if it holds a gain or a mute of this rig that cannot be read.
bool preset_check_levels(const ParamTable *table, json_t *preset, Error *error);

// For the preset that a rig starts in: a copy without the gains and mutes that would undo a quieter
// one from --set, or from before a crash. NULL without memory.
json_t *preset_without_raising(const ParamTable *table, json_t *preset);

// Replaces any recall in progress. Numbers glide, angles the short way; a mute closes at the end,
// and all else changes at once. Values that the rig no longer takes are reported and passed over.
// The glides count in the loop's time.
void preset_recall(Glides *fade, const Controls *controls, json_t *preset, double duration_s);
