// SPDX-License-Identifier: GPL-3.0-or-later
// Passes a tracker's turn on, smoothed, to the sections that it steers. Control thread only.
#pragma once

#include "control/controls.h"
#include "dsp/math/rotation.h"

typedef struct {
    Quaternion turn, written;
    double updated_s;
    bool has_written;
    uint64_t generation; // of the table written to
} TurnSmoother;

TurnSmoother turn_smoother_start(double now_s);
// `names` lists sections, each of which must have a `turn`.
bool turn_smoother_check(const ParamTable *table, const char *names, Error *error);
// Moves toward `target` with that time constant, and writes if it has moved.
void turn_smoother_update(TurnSmoother *smoother, const Controls *controls, const char *names,
                          Quaternion target, double smoothing_s);
