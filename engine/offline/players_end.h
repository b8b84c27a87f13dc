// SPDX-License-Identifier: GPL-3.0-or-later
// How long a render with no input file has to go on. Main thread.
#pragma once

#include "engine/core/rig.h"

bool rig_has_player(const Rig *rig);
// Until the last player or melody has ended, if nothing more is written. False where one
// never would.
bool players_left_frames(Rig *rig, size_t *frames, Error *error);
