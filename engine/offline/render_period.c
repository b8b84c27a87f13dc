// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/offline/render_period.h"

#include "dsp/base/memory.h"

#include <string.h>

#define LONG_PERIOD_FRAMES 4096

// Any other section may move, learn or decide something once a period. Without a script, presets
// act only before the first.
static bool is_timeless(const ParamGroup *group) {
    static const char *const types[] = {"engine", "matrix", "eq", "osc", "web", "presets"};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (strcmp(group->type, types[i]) == 0)
            return true;
    return false;
}

void render_period_choose(const Settings *settings, RigSetup *setup) {
    setup->may_delay = true;
    for (size_t i = 0; i < settings->table.count; i++)
        setup->may_delay &= is_timeless(settings->table.groups[i]);
    setup->period_frames = setup->may_delay ? LONG_PERIOD_FRAMES : USUAL_RENDER_PERIOD_FRAMES;
}
