// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/scene/scene_file.h"

#include "config/audio/sound_file.h"
#include "config/files/atomic_file.h"
#include "config/files/user_path.h"
#include "dsp/base/error.h"
#include "dsp/signal/sound.h"

#include <endian.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// The container of a scene: a 32-bit float WAV with a chunk of text after its samples. libsndfile
// cannot write this, as it limits a file's chunks to 100 kB.

#define TEXT_CHUNK "hdrn"
enum { RIFF_HEADER_BYTES = 12, CHUNK_HEADER_BYTES = 8, FORMAT_BYTES = 18, FORMAT_FLOAT = 3 };

static char *put_number(char *at, size_t number, size_t bytes) {
    const uint64_t stored = htole64(number);
    return mempcpy(at, &stored, bytes);
}

static char *put_chunk_header(char *at, const char *name, size_t bytes) {
    return put_number(mempcpy(at, name, 4), bytes, 4);
}

static char *put_format(char *at, const Sound *signals) {
    const size_t rate_hz = (size_t)round(signals->rate_hz);
    const size_t frame_bytes = signals->channels * sizeof(float);
    at = put_chunk_header(at, "fmt ", FORMAT_BYTES);
    at = put_number(at, FORMAT_FLOAT, 2);
    at = put_number(at, signals->channels, 2);
    at = put_number(at, rate_hz, 4);
    at = put_number(at, rate_hz * frame_bytes, 4);
    at = put_number(at, frame_bytes, 2);
    at = put_number(at, 8 * sizeof(float), 2);
    at = put_number(at, 0, 2);
    return put_number(put_chunk_header(at, "fact", 4), signals->frames, 4);
}

static char *put_samples(char *at, const Sound *signals) {
    at = put_chunk_header(at, "data", signals->frames * signals->channels * sizeof(float));
    for (size_t frame = 0; frame < signals->frames; frame++) {
        for (size_t channel = 0; channel < signals->channels; channel++) {
            uint32_t bits = 0;
            memcpy(&bits, &signals->samples[channel][frame], sizeof bits);
            at = put_number(at, bits, sizeof bits);
        }
    }
    return at;
}

// Whole or not at all.
static bool scene_wav_write(const char *path, const Sound *signals, const char *text,
                            Error *error) {
    const size_t text_bytes = strlen(text);
    const size_t bytes = RIFF_HEADER_BYTES + 4 * CHUNK_HEADER_BYTES + FORMAT_BYTES + 4 +
                         signals->frames * signals->channels * sizeof(float) + text_bytes +
                         text_bytes % 2;
    if (bytes > UINT32_MAX)
        return error_set(error, "%s would be over 4 GB; encode the recording in parts", path);
    char *file = calloc(bytes, 1);
    if (!file)
        return error_no_memory(error);
    char *at = mempcpy(put_chunk_header(file, "RIFF", bytes - CHUNK_HEADER_BYTES), "WAVE", 4);
    at = put_samples(put_format(at, signals), signals);
    mempcpy(put_chunk_header(at, TEXT_CHUNK, text_bytes), text, text_bytes);
    const bool written = atomic_file_write(path, file, bytes, error);
    free(file);
    return written;
}

// Where the chunk's text starts, or 0.
static off_t find_text(int descriptor, size_t *bytes) {
    struct stat status;
    struct {
        char name[4];
        uint32_t bytes;
    } header;
    if (fstat(descriptor, &status) != 0 ||
        pread(descriptor, &header, sizeof header, 0) != sizeof header ||
        memcmp(header.name, "RIFF", 4) != 0)
        return 0;
    off_t at = RIFF_HEADER_BYTES;
    while (pread(descriptor, &header, sizeof header, at) == sizeof header) {
        at += CHUNK_HEADER_BYTES;
        *bytes = le32toh(header.bytes);
        if (memcmp(header.name, TEXT_CHUNK, 4) == 0)
            return at + (off_t)*bytes <= status.st_size ? at : 0;
        at += (off_t)(*bytes + *bytes % 2);
    }
    return 0;
}

// Release with free.
static char *scene_wav_read_text(const char *path, Error *error) {
    const int descriptor = path_open_to_read(path, error);
    if (descriptor < 0)
        return NULL;
    size_t bytes = 0;
    const off_t start = find_text(descriptor, &bytes);
    char *text = start ? calloc(bytes + 1, 1) : NULL;
    if (start && !text) {
        error_no_memory(error);
    } else if (!start || pread(descriptor, text, bytes, start) != (ssize_t)bytes) {
        error_write(error,
                    "%s has no positions in it: it is not a scene, or was cut short, or was saved "
                    "again by a sound editor; make one with `hedron encode`",
                    path);
        free(text);
        text = NULL;
    }
    close(descriptor);
    return text;
}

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
