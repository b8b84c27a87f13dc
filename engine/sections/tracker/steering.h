// SPDX-License-Identifier: GPL-3.0-or-later
// Passes a tracker's turn and shift on, smoothed, to the sections that it steers. Control thread
// only.
#pragma once

#include "control/controls.h"
#include "hw/pose.h"

#define STEERING_INTERVAL_S 0.01

// Where a tracker wants what it steers. A part that it has never had is left to others.
typedef struct {
    Placement placement;
    bool has_turn, has_shift;
} Aim;

typedef struct {
    Placement smoothed;
    Aim written;
    double updated_s;
    uint64_t generation; // of the table written to
} Steering;

Steering steering_start(double now_s);
// `names` lists sections, each of which must have a `turn` or a `shift`.
bool steering_check(const ParamTable *table, const char *names, Error *error);
// Moves toward the aim with that time constant, and writes what has moved.
void steering_update(Steering *steering, const Controls *controls, const char *names,
                     const Aim *aim, double smoothing_s);
