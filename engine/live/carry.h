// SPDX-License-Identifier: GPL-3.0-or-later
// Carrying live values between the settings of rigs that follow one another. The calling thread
// must have both to itself.
#pragma once

#include "engine/core/settings.h"

// Before a rig is built: what was set while playing, except where the two rig files differ in that
// key. There the edit wins.
void carry_live_values(Settings *to, const Settings *from);

// How often each parameter has been written so far. Release with free; NULL without memory.
uint32_t *carry_count_writes(const Settings *settings);
// What was written since those counts, which it brings up to date. Such a write is later than the
// edit, and wins over it, unless the section refuses the value. Actions are not repeated.
void carry_later_writes(Settings *to, const Settings *from, uint32_t *counts);

// Each mute that is on, and each gain that is lower.
void carry_quieter_levels(Settings *to, const Settings *from);

void carry_engine_readings(Settings *to, const Settings *from);
