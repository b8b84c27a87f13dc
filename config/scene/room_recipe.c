// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/scene/room_recipe.h"

#include "config/audio/filter_file.h"
#include "config/files/user_path.h"
#include "config/scene/track_file.h"
#include "config/sofa/sofa_file.h"
#include "dsp/base/limits.h"

#include <stdlib.h>
#include <string.h>

void room_recipe_clear(RoomRecipe *recipe) {
    for (size_t i = 0; i < recipe->file_count; i++)
        free(recipe->response_paths[i]);
    free(recipe->response_paths);
    free(recipe->positions_path);
    free(recipe->model.microphones);
    *recipe = (RoomRecipe){0};
}

bool room_recipe_set_files(RoomRecipe *recipe, char *const *response_paths, size_t file_count,
                           const char *positions_path, Error *error) {
    recipe->response_paths = calloc(file_count, sizeof(char *));
    bool made = recipe->response_paths != NULL;
    for (; made && recipe->file_count < file_count; recipe->file_count++) {
        recipe->response_paths[recipe->file_count] = strdup(response_paths[recipe->file_count]);
        made = recipe->response_paths[recipe->file_count] != NULL;
    }
    if (made && positions_path) {
        recipe->positions_path = strdup(positions_path);
        made = recipe->positions_path != NULL;
    }
    return made || error_no_memory(error);
}

static SceneRoom *checked(SceneRoom *room, Error *error) {
    if (!room)
        error_no_memory(error);
    return room;
}

static SceneRoom *load_sofa(const RoomRecipe *recipe, double rate_hz, Error *error) {
    const char *path = recipe->response_paths[0];
    if (recipe->file_count > 1 || strcasecmp(path_extension(path), "sofa") != 0)
        return error_null(error,
                          "%s does not say where it was measured; add response_positions = FILE, "
                          "with a row of x, y for each position",
                          path);
    SofaSet *set = sofa_file_read(path, rate_hz, error);
    if (!set)
        return NULL;
    SceneRoom *room =
        checked(scene_room_from_measurements(set->responses, set->source_positions_m), error);
    sofa_set_destroy(set);
    return room;
}

static SceneRoom *load_filter_files(const RoomRecipe *recipe, double rate_hz, Error *error) {
    FilterRequest request = {.rate_hz = rate_hz};
    Vector *positions_m = positions_file_read(recipe->positions_path, &request.inputs, error);
    if (!positions_m)
        return NULL;
    FilterMatrix *responses = filter_file_read((const char *const *)recipe->response_paths,
                                               recipe->file_count, &request, error);
    SceneRoom *room = NULL;
    if (responses)
        room = checked(scene_room_from_measurements(responses, positions_m), error);
    else
        error_write_prefix(error, "for the %zu positions of %s, each an input: ", request.inputs,
                           recipe->positions_path);
    filter_matrix_destroy(responses);
    free(positions_m);
    return room;
}

SceneRoom *room_recipe_load(const RoomRecipe *recipe, double rate_hz, Error *error) {
    if (recipe->file_count)
        return recipe->positions_path ? load_filter_files(recipe, rate_hz, error)
                                      : load_sofa(recipe, rate_hz, error);
    SceneRoom *room = checked(scene_room_from_model(&recipe->model, rate_hz), error);
    if (room && room->taps > MAX_TAPS) {
        error_write(error, "the room's responses would have %zu taps; give a lower max_order",
                    room->taps);
        scene_room_destroy(room);
        return NULL;
    }
    return room;
}
