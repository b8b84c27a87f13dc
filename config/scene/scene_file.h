// SPDX-License-Identifier: GPL-3.0-or-later
// An encoded scene: one signal for each source, their positions over time, and the room. The format
// is in docs/guide/scene-format.md. Any thread but the audio thread.
#pragma once

#include "config/scene/room_recipe.h"
#include "dsp/room/moving/switching.h"
#include "dsp/room/moving/track.h"
#include "dsp/signal/sound.h"

enum { SCENE_VERSION = 1, SCENE_MAX_SOURCES = 64 };

// All but the signals. It owns what it points to, and starts zeroed.
typedef struct {
    RoomRecipe room;
    Switching switching;
    double duration_s;
    size_t source_count;
    Track *tracks[SCENE_MAX_SOURCES];
} Scene;

void scene_clear(Scene *scene);
void scene_clear_tracks(Scene *scene);

// Replaces a track by what the file will hold: one rounded point for each update of the position.
bool scene_sample_track(Scene *scene, size_t source, Error *error);

// Whole or not at all. Its tracks must have been sampled.
bool scene_file_write(const char *path, const Scene *scene, const Sound *signals, Error *error);

// Clear the scene afterwards, also on failure.
bool scene_file_read(const char *path, Scene *scene, Error *error);
Sound *scene_file_read_signals(const char *path, const Scene *scene, Error *error);
