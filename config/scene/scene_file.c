// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/scene/scene_file.h"

#include "config/audio/sound_file.h"
#include "config/scene/scene_wav.h"

#include <stdlib.h>

#define STEPS_PER_METRE 1e5

void scene_clear_tracks(Scene *scene) {
    while (scene->source_count)
        free(scene->tracks[--scene->source_count]);
}

void scene_clear(Scene *scene) {
    room_recipe_clear(&scene->room);
    scene_clear_tracks(scene);
    *scene = (Scene){0};
}

bool scene_sample_track(Scene *scene, size_t source, Error *error) {
    const double rate_hz = scene->switching.position_rate_hz;
    Track *sampled = track_create((size_t)ceil(scene->duration_s * rate_hz) + 2);
    if (!sampled)
        return error_no_memory(error);
    size_t last_move = 0;
    for (size_t i = 0; i < sampled->count; i++) {
        TrackPoint *point = &sampled->points[i];
        point->time_s = (double)i / rate_hz;
        const Vector exact_m = track_position(scene->tracks[source], point->time_s);
        point->position_m = (Vector){round(exact_m.x * STEPS_PER_METRE) / STEPS_PER_METRE,
                                     round(exact_m.y * STEPS_PER_METRE) / STEPS_PER_METRE, 0};
        if (i > 0 && vector_length(vector_subtract(point->position_m, point[-1].position_m)) > 0)
            last_move = i;
    }
    sampled->count = last_move + 1;
    free(scene->tracks[source]);
    scene->tracks[source] = sampled;
    return true;
}

static json_t *tracks_to_json(const Scene *scene) {
    json_t *tracks = json_array();
    bool made = true;
    for (size_t source = 0; made && source < scene->source_count; source++) {
        const Track *track = scene->tracks[source];
        json_t *points = json_array();
        made = json_array_append_new(tracks, points) == 0;
        for (size_t i = 0; made && i < track->count; i++) {
            const Vector at_m = track->points[i].position_m;
            made = json_array_append_new(points, json_pack("[ff]", at_m.x, at_m.y)) == 0;
        }
    }
    if (made)
        return tracks;
    json_decref(tracks);
    return NULL;
}

bool scene_file_write(const char *path, const Scene *scene, const Sound *signals, Error *error) {
    json_t *room = room_recipe_to_json(&scene->room, path, error);
    if (!room)
        return false;
    json_t *json =
        json_pack("{si sf sf sf so so}", "version", SCENE_VERSION, "duration_s", scene->duration_s,
                  "position_rate_hz", scene->switching.position_rate_hz, "crossfade_s",
                  scene->switching.crossfade_s, "room", room, "tracks", tracks_to_json(scene));
    char *text = json_dumps(json, JSON_COMPACT | JSON_REAL_PRECISION(15));
    const bool written =
        text ? scene_wav_write(path, signals, text, error) : error_no_memory(error);
    free(text);
    json_decref(json);
    return written;
}

static bool add_track(Scene *scene, const json_t *points, Error *error) {
    const size_t count = json_array_size(points);
    if (count == 0)
        return error_set(error, "track %zu has no positions", scene->source_count + 1);
    Track *track = scene->tracks[scene->source_count++] = track_create(count);
    if (!track)
        return error_no_memory(error);
    for (size_t i = 0; i < count; i++) {
        TrackPoint *point = &track->points[i];
        point->time_s = (double)i / scene->switching.position_rate_hz;
        if (json_unpack(json_array_get(points, i), "[FF]", &point->position_m.x,
                        &point->position_m.y) != 0)
            return error_set(error, "position %zu of track %zu is not [x, y]", i + 1,
                             scene->source_count);
    }
    return true;
}

static bool scene_from_json(Scene *scene, json_t *json, const char *path, Error *error) {
    Switching *switching = &scene->switching;
    json_t *room = NULL, *tracks = NULL;
    json_error_t failure;
    int version = 0;
    if (json_unpack_ex(json, &failure, 0, "{si sF sF sF so so}", "version", &version, "duration_s",
                       &scene->duration_s, "position_rate_hz", &switching->position_rate_hz,
                       "crossfade_s", &switching->crossfade_s, "room", &room, "tracks",
                       &tracks) != 0)
        return error_set(error, "%s", failure.text);
    if (version < 1 || scene->duration_s <= 0 ||
        switching->position_rate_hz < MIN_POSITION_RATE_HZ ||
        switching->position_rate_hz > MAX_POSITION_RATE_HZ || switching->crossfade_s < 0)
        return error_set(error,
                         "its version, duration, position rate or crossfade is out of range");
    const size_t count = json_array_size(tracks);
    if (count == 0 || count > SCENE_MAX_SOURCES)
        return error_set(error, "it must have 1 to %d tracks", SCENE_MAX_SOURCES);
    for (size_t i = 0; i < count; i++)
        if (!add_track(scene, json_array_get(tracks, i), error))
            return false;
    return room_recipe_from_json(&scene->room, room, path, error);
}

bool scene_file_read(const char *path, Scene *scene, Error *error) {
    char *text = scene_wav_read_text(path, error);
    if (!text)
        return false;
    json_error_t failure;
    json_t *json = json_loads(text, 0, &failure);
    free(text);
    const json_int_t version = json_integer_value(json_object_get(json, "version"));
    bool read = false;
    if (version > SCENE_VERSION) {
        error_write(error,
                    "%s is a scene of version %lld, and this program reads up to version %d; use a "
                    "newer Hedron",
                    path, version, SCENE_VERSION);
    } else {
        read =
            json ? scene_from_json(scene, json, path, error) : error_set(error, "%s", failure.text);
        if (!read)
            error_write(error, "%s is damaged: %s; encode it again", path, error->text);
    }
    json_decref(json);
    return read;
}

Sound *scene_file_read_signals(const char *path, const Scene *scene, Error *error) {
    Sound *signals = sound_file_read(path, error);
    if (signals && signals->channels != scene->source_count) {
        error_write(error, "%s is damaged: it has %zu signals for %zu tracks; encode it again",
                    path, signals->channels, scene->source_count);
        sound_destroy(signals);
        return NULL;
    }
    return signals;
}
