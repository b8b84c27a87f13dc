// SPDX-License-Identifier: GPL-3.0-or-later
// A [melody] stands in for the user's own sound, so whoever runs the rig says if there is any.
// Live it plays until then; offline it is silent until it is started. Control thread.
#pragma once

#include "engine/core/rig.h"

// Live, with rig_poll. A connected input stops each melody, but only once, so that it can be
// started again. A connected output starts one that waits.
void melodies_follow_connections(const Rig *rig, bool inputs_connected, bool outputs_connected);

// For a render with no input file. False if the rig has no melody.
bool melodies_start(const Rig *rig);
// How far the playing melodies are from the end of a round. They stop if that is within a period.
size_t melodies_finish_round(const Rig *rig);
