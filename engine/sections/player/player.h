// SPDX-License-Identifier: GPL-3.0-or-later
// What scripts and logs ask of a rig's players. Control thread only.
#pragma once

#include "control/timeline.h"
#include "engine/core/rig.h"
#include "engine/sections/player/stream.h"

// False if the rig has no such player.
bool player_find_place(const Rig *rig, const char *name, PlayerPlace *place);
// As stream_take_wait; false for a section that is no player.
bool player_take_wait(const Section *section, uint64_t before_frame, DiskWait *wait);
