// SPDX-License-Identifier: GPL-3.0-or-later
// A rig outside JACK, on the calling thread. It opens no port or socket.
#pragma once

#include "control/controls.h"
#include "control/timeline.h"
#include "engine/core/responses.h"
#include "engine/core/rig.h"

typedef struct Offline Offline;

// A period of 0 frames leaves the choice to render_period_frames.
Offline *offline_open(const RigSource *source, double rate_hz, size_t period_frames, Error *error);
Offline *offline_open_with(const RigSource *source, const RigSetup *setup, Error *error);
// With no show, tracker or preset at work, as their doings are in the log that it is to play.
Offline *offline_open_for_log(const RigSource *source, const RigSetup *setup, Error *error);
void offline_close(Offline *offline);

Rig *offline_rig(const Offline *offline);
// Live writes to it take effect at the next period.
ParamTable *offline_params(const Offline *offline);
Controls *offline_controls(Offline *offline);
// Of its shows and glides, in the last period.
Motion offline_motion(const Offline *offline);

// One period: [rig input][frame] to [rig output][frame], late by rig_latency_frames.
void offline_process(Offline *offline, const float *const *inputs, float *const *outputs);
