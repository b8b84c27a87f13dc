// SPDX-License-Identifier: GPL-3.0-or-later
// Takes the live settings down, and puts them back after a crash. Whatever is louder than the rig
// as written comes back slowly, so that there is time to reach a mute. Control thread only.
#pragma once

#include "control/param.h"

#include <jansson.h>

typedef struct RisingGain RisingGain;

// Starts zeroed.
typedef struct {
    size_t count;
    RisingGain *gains;
    double played_s;
} Restoration;

#define RESTORATION_RISE_S 5.0

// `values` as in live_file.h. Passes over the keys that --set gives or that have since been edited,
// and returns how many it took.
size_t restoration_begin(Restoration *restoration, const ParamTable *table, json_t *values);
// A gain that someone else sets meanwhile stays where they put it.
void restoration_advance(Restoration *restoration, const ParamTable *table, double played_s);
void restoration_clear(Restoration *restoration);

// What has been set while playing; a rising gain as it will end. NULL without memory.
json_t *restoration_capture(const Restoration *restoration, const ParamTable *table);
