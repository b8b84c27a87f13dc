// SPDX-License-Identifier: GPL-3.0-or-later
// The keys of a [mover], which `encode` and `decode` read too. Control thread only.
#pragma once

#include "config/scene/scene_file.h"
#include "engine/core/settings.h"

enum {
    MOVER_INPUT,
    MOVER_OUTPUTS,
    MOVER_X,
    MOVER_Y,
    MOVER_TRACK,
    MOVER_SCENE,
    MOVER_SOURCE,
    MOVER_FOLLOW,
    MOVER_LOOP,
    MOVER_REWIND,
    MOVER_POSITION,
    MOVER_POSITION_RATE,
    MOVER_CROSSFADE,
    MOVER_SIZE,
    MOVER_REFLECTION,
    MOVER_MAX_ORDER,
    MOVER_WHOLE_DELAYS,
    MOVER_MICROPHONES,
    MOVER_MICROPHONE_AIMS,
    MOVER_RING,
    MOVER_RING_COUNT,
    MOVER_RESPONSES,
    MOVER_RESPONSE_POSITIONS,
    MOVER_KEY_COUNT
};

extern const ParamSpec mover_params[MOVER_KEY_COUNT];

// The room and the switching that the keys give, over those of the scene that they name, if any,
// whose tracks come too. Clear the scene afterwards, also on failure.
bool mover_keys_read(const Param *keys, double speed_of_sound_m_s, Scene *scene, Error *error);

// The same for the rig's [mover] of this name, or with NULL its only one. Gives its keys.
const Param *mover_read_from_rig(const Settings *settings, const char *name, Scene *scene,
                                 Error *error);

bool switching_check(Switching switching, Error *error);
