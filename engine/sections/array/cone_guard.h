// SPDX-License-Identifier: GPL-3.0-or-later
// An array's excursion limit, held for what leaves the rig after the gains that are still to come.
#pragma once

#include "engine/core/section.h"

typedef struct ConeGuard ConeGuard;

// In the array's `create`, once its outputs are known. Sets its latency.
ConeGuard *cone_guard_create(Section *array, Error *error);
void cone_guard_destroy(ConeGuard *guard);

// Audio thread, in place on the array's outputs. The subwoofer is only delayed.
void cone_guard_process(ConeGuard *guard, const Block *block);
// Control thread, at each poll.
void cone_guard_report(ConeGuard *guard);
