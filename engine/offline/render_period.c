// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/offline/render_period.h"

#include "dsp/base/memory.h"

#include <string.h>

#define LONG_PERIOD_FRAMES 4096

// Any other section may move, learn or decide something once a period.
static bool is_timeless(const ParamGroup *group) {
    static const char *const types[] = {"engine", "matrix", "eq", "osc", "web"};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (strcmp(group->type, types[i]) == 0)
            return true;
    return false;
}

size_t render_period_frames(const Settings *settings) {
    for (size_t i = 0; i < settings->table.count; i++)
        if (!is_timeless(settings->table.groups[i]))
            return USUAL_RENDER_PERIOD_FRAMES;
    return LONG_PERIOD_FRAMES;
}
