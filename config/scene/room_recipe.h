// SPDX-License-Identifier: GPL-3.0-or-later
// What a moving source's room is made from, at any rate: a model, or the files of a measurement.
// Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/room/moving/scene_room.h"

#include <jansson.h>

#define SCENE_MIN_SIZE_M 0.5
#define SCENE_MAX_SIZE_M 200

// It owns what it points to, and starts zeroed. Paths are usable from the current folder.
typedef struct {
    PlaneRoom model;   // where there are no response files
    size_t file_count; // one file with every position, or one for each
    char **response_paths;
    char *positions_path; // NULL for a SOFA file, which has its own
} RoomRecipe;

void room_recipe_clear(RoomRecipe *recipe);

// Copies the paths.
bool room_recipe_set_files(RoomRecipe *recipe, char *const *response_paths, size_t file_count,
                           const char *positions_path, Error *error);

SceneRoom *room_recipe_load(const RoomRecipe *recipe, double rate_hz, Error *error);

// As stored in the scene file at `scene_path`, to which paths are relative. A new reference.
json_t *room_recipe_to_json(const RoomRecipe *recipe, const char *scene_path, Error *error);
bool room_recipe_from_json(RoomRecipe *recipe, json_t *json, const char *scene_path, Error *error);
