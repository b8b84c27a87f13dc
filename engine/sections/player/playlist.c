// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/player/playlist.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define ROUNDING_S 1e-7 // well under a frame

void playlist_destroy(Playlist *list) {
    for (size_t i = 0; list && i < list->count; i++)
        free(list->tracks[i].path);
    free(list);
}

static SoundReader *open_file(const char *path, FumaUse fuma, SoundFacts *facts, Error *error) {
    SoundReader *file = sound_reader_open(path, facts, error);
    if (file) {
        sound_reader_convert_fuma(file, fuma, facts);
        sound_reader_pass_non_finite(file);
    }
    return file;
}

static bool append(Playlist *list, const char *path, Error *error) {
    Track *track = &list->tracks[list->count++];
    if (!(track->path = strdup(path)))
        return error_no_memory(error);
    stat(path, &track->identity);
    SoundReader *file = open_file(path, list->fuma, &track->facts, error);
    if (!file)
        return false;
    sound_reader_close(file);
    const size_t channels = track->facts.channels;
    if (track->facts.frames == 0)
        return error_set(error, "%s holds no sound", path);
    if (channels > 1 && list->channels > 1 && channels != list->channels)
        return error_set(error,
                         "%s has %zu channels, and a file before it %zu; those of a list have the "
                         "same, or one",
                         path, channels, list->channels);
    list->channels = channels > list->channels ? channels : list->channels;
    track->start_s = list->duration_s;
    track->duration_s = (double)track->facts.frames / track->facts.rate_hz;
    list->duration_s += track->duration_s;
    return true;
}

Playlist *playlist_create(char *const *paths, size_t count, FumaUse fuma, Error *error) {
    Playlist *list = calloc(1, sizeof *list + count * sizeof(Track));
    if (!list)
        return error_null(error, "out of memory");
    list->fuma = fuma;
    for (size_t i = 0; i < count; i++)
        if (!append(list, paths[i], error)) {
            playlist_destroy(list);
            return NULL;
        }
    return list;
}

static bool is_at(const Track *track, const char *path) {
    struct stat now;
    const struct stat *then = &track->identity;
    return strcmp(track->path, path) == 0 &&
           (stat(path, &now) != 0 ||
            (now.st_ino == then->st_ino && now.st_size == then->st_size &&
             memcmp(&now.st_mtim, &then->st_mtim, sizeof now.st_mtim) == 0));
}

bool playlist_holds(const Playlist *list, char *const *paths, size_t count) {
    bool holds = list->count == count;
    for (size_t i = 0; holds && i < count; i++)
        holds = is_at(&list->tracks[i], paths[i]);
    return holds;
}

bool playlist_has_fuma(const Playlist *list) {
    for (size_t i = 0; i < list->count; i++)
        if (list->tracks[i].facts.is_fuma)
            return true;
    return false;
}

SoundReader *playlist_open_track(const Playlist *list, size_t index, Error *error) {
    const Track *track = &list->tracks[index];
    SoundFacts facts;
    SoundReader *file = open_file(track->path, list->fuma, &facts, error);
    if (!file || (facts.channels == track->facts.channels && facts.frames == track->facts.frames &&
                  facts.rate_hz == track->facts.rate_hz))
        return file;
    sound_reader_close(file);
    return error_null(error, "%s has changed since the rig was read", track->path);
}

size_t playlist_index_at(const Playlist *list, double time_s) {
    size_t index = 0;
    while (index + 1 < list->count && list->tracks[index + 1].start_s <= time_s + ROUNDING_S)
        index++;
    return index;
}

double playlist_time_s(const Playlist *list, size_t index, double position_s) {
    const Track *track = &list->tracks[index];
    return track->start_s + fmin(position_s, track->duration_s);
}
