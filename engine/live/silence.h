// SPDX-License-Identifier: GPL-3.0-or-later
// Why a rig that plays is not heard. Control thread only.
#pragma once

#include "control/param.h"

typedef struct {
    bool playing; // else [engine] status has the reason
    bool has_inputs, inputs_connected, inputs_sound, outputs_connected;
} SilenceClues;

// Starts zeroed.
typedef struct {
    char reason[256];
    double since_s;
} Silence;

// Reports [engine] silence, once a reason has stood for a moment.
void silence_report(Silence *silence, const ParamTable *table, SilenceClues clues);
