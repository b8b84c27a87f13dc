// SPDX-License-Identifier: GPL-3.0-or-later
// Rebuilds the microphones' channels from one source's signal and its position (Kimura et al.):
// v_j = sum over m of g_j(m) * (w(m) e). It adds no latency, and the period changes nothing.
#pragma once

#include "dsp/room/moving/scene_room.h"
#include "dsp/room/moving/switching.h"

typedef struct Rebuilder Rebuilder;

// Where the source will be, this many frames after the start of the period.
typedef Vector PositionAt(double frames_ahead, void *context);

// Not on the audio thread. `room` must outlast it. NULL without memory.
Rebuilder *rebuilder_create(const SceneRoom *room, Switching switching, size_t period_frames);
void rebuilder_destroy(Rebuilder *rebuilder);
// An upper bound on what one would take.
size_t rebuilder_estimate_bytes(const SceneRoom *room, size_t period_frames);

// Audio thread. Adds one period to outputs[channel][frame].
void rebuilder_process(Rebuilder *rebuilder, const float *input, float *const *outputs,
                       PositionAt *position_at, void *context);
