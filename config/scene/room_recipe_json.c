// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/scene/room_recipe.h"

#include "config/files/user_path.h"
#include "dsp/base/limits.h"

#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// The way from the scene's folder to a file, so that the two can be moved together.
static json_t *relative_path(const char *scene_path, const char *path) {
    char copy[PATH_MAX], folder[PATH_MAX + 1], target[PATH_MAX], way[3 * PATH_MAX];
    snprintf(copy, sizeof copy, "%s", scene_path);
    if (!realpath(dirname(copy), folder) || !realpath(path, target))
        return json_string(path);
    const size_t length = strlen(folder);
    if (length > 1)
        memcpy(folder + length, "/", 2);
    size_t shared = 0, used = 0;
    for (size_t i = 0; folder[i] && folder[i] == target[i]; i++)
        if (folder[i] == '/')
            shared = i + 1;
    if (shared == 1 && length > 1) // only the root: they will not be moved together
        return json_string(target);
    for (size_t i = shared; folder[i]; i++)
        if (folder[i] == '/')
            used += (size_t)snprintf(way + used, sizeof way - used, "../");
    snprintf(way + used, sizeof way - used, "%s", target + shared);
    return json_string(way);
}

static json_t *files_to_json(const RoomRecipe *recipe, const char *scene_path, Error *error) {
    json_t *paths = json_array(), *json = json_pack("{so}", "responses", paths);
    bool made = json != NULL;
    for (size_t i = 0; made && i < recipe->file_count; i++)
        made = !json_array_append_new(paths, relative_path(scene_path, recipe->response_paths[i]));
    if (made && recipe->positions_path)
        made = !json_object_set_new(json, "response_positions",
                                    relative_path(scene_path, recipe->positions_path));
    if (made)
        return json;
    json_decref(json);
    return error_null(error,
                      "a scene names its response files in UTF-8; rename those that are not");
}

json_t *room_recipe_to_json(const RoomRecipe *recipe, const char *scene_path, Error *error) {
    if (recipe->file_count)
        return files_to_json(recipe, scene_path, error);
    const PlaneRoom *model = &recipe->model;
    json_t *microphones = json_array();
    for (size_t i = 0; i < model->microphone_count; i++) {
        const Microphone *microphone = &model->microphones[i];
        json_t *entry = json_pack("[ff]", microphone->position_m.x, microphone->position_m.y);
        if (vector_length(microphone->aim) > 0)
            json_array_append_new(entry, json_real(vector_azimuth_deg(microphone->aim)));
        json_array_append_new(microphones, entry);
    }
    const Shoebox *shoebox = &model->shoebox;
    const double *walls = shoebox->reflection;
    json_t *json = json_pack(
        "{s[ff] s[ffff] si sf sb so}", "size", shoebox->size_m.x, shoebox->size_m.y, "reflection",
        walls[0], walls[1], walls[2], walls[3], "max_order", shoebox->max_order, "speed_of_sound",
        model->speed_of_sound_m_s, "whole_delays", model->whole_delays, "microphones", microphones);
    if (!json)
        error_no_memory(error);
    return json;
}

static bool files_from_json(RoomRecipe *recipe, json_t *json, const char *scene_path,
                            Error *error) {
    const json_t *paths = json_object_get(json, "responses");
    const char *positions = json_string_value(json_object_get(json, "response_positions"));
    const size_t count = json_array_size(paths);
    if (count == 0)
        return error_set(error, "its responses are not a list of files");
    recipe->response_paths = calloc(count, sizeof(char *));
    if (positions)
        recipe->positions_path = path_beside(scene_path, positions);
    if (!recipe->response_paths || (positions && !recipe->positions_path))
        return error_no_memory(error);
    for (size_t i = 0; i < count; i++) {
        const char *path = json_string_value(json_array_get(paths, i));
        if (!path)
            return error_set(error, "its responses are not a list of files");
        recipe->response_paths[recipe->file_count++] = path_beside(scene_path, path);
        if (!recipe->response_paths[i])
            return error_no_memory(error);
    }
    return true;
}

static bool microphones_from_json(PlaneRoom *model, const json_t *list, Error *error) {
    model->microphone_count = json_array_size(list);
    if (model->microphone_count == 0 || model->microphone_count > MAX_CHANNELS)
        return error_set(error, "its room must have 1 to %d microphones", MAX_CHANNELS);
    model->microphones = calloc(model->microphone_count, sizeof(Microphone));
    if (!model->microphones)
        return error_no_memory(error);
    for (size_t i = 0; i < model->microphone_count; i++) {
        json_t *entry = json_array_get(list, i);
        Vector *position_m = &model->microphones[i].position_m;
        if (json_unpack(entry, "[FF]", &position_m->x, &position_m->y) != 0 ||
            !shoebox_contains(&model->shoebox, *position_m))
            return error_set(error, "microphone %zu is not a place in the room", i + 1);
        if (json_array_size(entry) > 2)
            model->microphones[i].aim =
                vector_from_angles(json_number_value(json_array_get(entry, 2)), 0);
    }
    return true;
}

static bool is_possible(const PlaneRoom *model) {
    const Shoebox *shoebox = &model->shoebox;
    for (size_t wall = 0; wall < WALL_COUNT; wall++)
        if (fabs(shoebox->reflection[wall]) > 1)
            return false;
    return fmin(shoebox->size_m.x, shoebox->size_m.y) >= SCENE_MIN_SIZE_M &&
           fmax(shoebox->size_m.x, shoebox->size_m.y) <= SCENE_MAX_SIZE_M &&
           shoebox->max_order >= 0 && shoebox->max_order <= SCENE_MAX_ORDER &&
           model->speed_of_sound_m_s >= 1;
}

bool room_recipe_from_json(RoomRecipe *recipe, json_t *json, const char *scene_path, Error *error) {
    if (json_object_get(json, "responses"))
        return files_from_json(recipe, json, scene_path, error);
    PlaneRoom *model = &recipe->model;
    Shoebox *shoebox = &model->shoebox;
    double *walls = shoebox->reflection;
    int whole_delays = 0;
    json_t *microphones = NULL;
    json_error_t failure;
    if (json_unpack_ex(json, &failure, 0, "{s[FF!] s[FFFF!] si sF sb so}", "size",
                       &shoebox->size_m.x, &shoebox->size_m.y, "reflection", &walls[0], &walls[1],
                       &walls[2], &walls[3], "max_order", &shoebox->max_order, "speed_of_sound",
                       &model->speed_of_sound_m_s, "whole_delays", &whole_delays, "microphones",
                       &microphones) != 0)
        return error_set(error, "in its room: %s", failure.text);
    shoebox->size_m.z = 1;
    model->whole_delays = whole_delays;
    if (!is_possible(model))
        return error_set(error, "its room's size, reflection, order or speed is out of range");
    return microphones_from_json(model, microphones, error);
}
