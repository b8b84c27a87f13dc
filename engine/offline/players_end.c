// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/offline/players_end.h"

#include "dsp/math/units.h"
#include "engine/core/melody.h"

#include <string.h>

static bool is_player(const Section *section) {
    return strcmp(section->type->name, "player") == 0;
}

bool rig_has_player(const Rig *rig) {
    for (size_t i = 0; i < rig_section_count(rig); i++)
        if (is_player(rig_section(rig, i)))
            return true;
    return false;
}

static double number_of(const Section *player, const char *key) {
    return param_group_find(player->params->group, key)->number;
}

bool players_left_frames(Rig *rig, size_t *frames, Error *error) {
    *frames = melodies_finish_round(rig);
    for (size_t i = 0; i < rig_section_count(rig); i++) {
        Section *player = rig_section(rig, i);
        if (!is_player(player))
            continue;
        player->type->poll(player);
        if (number_of(player, "play") == 0)
            continue;
        if (number_of(player, "loop") != 0)
            return error_set(error, "%s loops for ever; give --duration SECONDS", player->name);
        const double left_s = number_of(player, "remaining");
        *frames = max_size(*frames, (size_t)llround(left_s * player->rate_hz));
    }
    return true;
}
