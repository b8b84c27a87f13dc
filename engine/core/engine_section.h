// SPDX-License-Identifier: GPL-3.0-or-later
// [engine]: what concerns the whole rig. Its parameters are the first group of every table.
#pragma once

#include "engine/core/settings.h"

#define METER_FALL_DB_PER_S 60.0
#define SILENT_DB (-100.0) // a level below this counts as silence

enum {
    ENGINE_FRAME,
    ENGINE_LIMITER,
    ENGINE_CEILING,
    ENGINE_LOOKAHEAD,
    ENGINE_SPEED_OF_SOUND,
    ENGINE_INPUTS,
    ENGINE_OUTPUTS,
    ENGINE_CLIENT,
    ENGINE_SERVER,
    ENGINE_INPUT_NAMES,
    ENGINE_OUTPUT_NAMES,
    ENGINE_CONNECT_INPUTS,
    ENGINE_CONNECT_OUTPUTS,
    ENGINE_STATE,
    ENGINE_GAIN,
    ENGINE_MUTE,
    ENGINE_RELOAD,
    ENGINE_RESET_COUNTS,
    ENGINE_TEST_INPUT,
    ENGINE_MARK,
    ENGINE_STATUS,
    ENGINE_SILENCE,
    ENGINE_RELOAD_ERROR,
    ENGINE_LEVELS,
    ENGINE_INPUT_LEVELS,
    ENGINE_LIMITER_DB,
    ENGINE_LOAD,
    ENGINE_CALLBACK_P999,
    ENGINE_XRUNS,
    ENGINE_LATE_BLOCKS,
    ENGINE_BAD_SAMPLES,
    ENGINE_PARAM_COUNT
};

// Control thread.
static inline Param *engine_params(const Settings *settings) {
    return settings->table.groups[0]->params;
}

// The `frame` key: 0 for auto.
bool engine_frame_frames(const Settings *settings, size_t *frame_frames, Error *error);
// The limiter's look-ahead: 0 without one, or with the limiter off.
size_t engine_look_ahead_frames(const Settings *settings, double rate_hz);
// The port names and connections, against the numbers of channels that the rig has.
bool engine_check_ports(const Settings *settings, size_t inputs, size_t outputs, Error *error);
