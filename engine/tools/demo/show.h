// SPDX-License-Identifier: GPL-3.0-or-later
// What the demo does while it plays: turns the beam until someone else does, and shows the drivers'
// levels. Control thread.
#pragma once

#include "control/controls.h"
#include "engine/tools/demo/kinds.h"

typedef struct {
    const DemoKind *kind;
    double duration_s;

    double started_s, shown_s; // 0 before the first tick
    uint32_t own_writes;
    bool steered;
} DemoShow;

// A LiveJob's on_tick.
bool demo_show_tick(Controls *controls, void *demo_show);
