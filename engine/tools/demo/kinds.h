// SPDX-License-Identifier: GPL-3.0-or-later
// The demos on offer. Each is an example rig with a section named voice. Any thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>
#include <stdint.h>

#define DEMO_TURN_S 12.0

typedef struct {
    const char *name, *example;
    const char *more_rig; // sections that the example lacks
    const char *heading, *heard_on;
    const char *speech; // NULL: the example has a player named music, and steers itself
    double round_s;     // until all has been heard once
    size_t drivers;     // the first outputs, whose levels are shown
    int sound_gain_db;
    uint16_t left_output; // counted from 0, at most 20; the right one follows it
} DemoKind;

const DemoKind *demo_kind_find(const char *name, Error *error); // or NULL
