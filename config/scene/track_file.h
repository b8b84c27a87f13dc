// SPDX-License-Identifier: GPL-3.0-or-later
// Positions in CSV and its relatives. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/room/moving/scene_room.h"
#include "dsp/room/moving/track.h"

// Rows of seconds, x, y. In a modelled room, every point must be inside. Release with free.
Track *track_file_read(const char *path, const SceneRoom *room, Error *error);

// Rows of x, y. Release with free.
Vector *positions_file_read(const char *path, size_t *count, Error *error);
