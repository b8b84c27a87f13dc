// SPDX-License-Identifier: GPL-3.0-or-later
// What others may know of a [room]. Control thread only.
#pragma once

#include "engine/core/section.h"

// Where the listener is, seen from the array's centre. False where the room lacks either.
bool room_listener_from_array(const Section *section, Vector *offset_m);
