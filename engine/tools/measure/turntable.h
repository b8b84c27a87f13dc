// SPDX-License-Identifier: GPL-3.0-or-later
// The positions of a turntable, and the move to each. Main thread only.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

// Where the microphone is, as seen from what stands on the table.
typedef struct {
    double azimuth_deg, elevation_deg;
} Position;

typedef struct {
    size_t count; // 0 without a turntable
    Position *positions;
    const char *move_command; // given the two angles; NULL to ask the user
} Turntable;

bool turntable_read(Turntable *turntable, const char *path, Error *error);
// Once round, from azimuth 0.
bool turntable_divide(Turntable *turntable, double step_deg, Error *error);
void turntable_release(Turntable *turntable);

// Returns when the table is there.
bool turntable_move(const Turntable *turntable, size_t index, Error *error);
