// SPDX-License-Identifier: GPL-3.0-or-later
// A player's files, laid end to end on one line of time. It never changes once made, so any thread
// may look at it; those functions that ask the disk are not for the audio thread.
#pragma once

#include "config/audio/sound_file.h"

#include <sys/stat.h>

typedef struct {
    char *path;
    struct stat identity;
    SoundFacts facts;
    double start_s, duration_s;
} Track;

typedef struct {
    FumaUse fuma;
    size_t count, channels; // a track has these channels, or one
    double duration_s;
    Track tracks[];
} Playlist;

// Opens each file to check it.
Playlist *playlist_create(char *const *paths, size_t count, FumaUse fuma, Error *error);
void playlist_destroy(Playlist *list);

// Whether these are its files, each as it was or since removed.
bool playlist_holds(const Playlist *list, char *const *paths, size_t count);
bool playlist_has_fuma(const Playlist *list);
// Fails if the file no longer has the length, rate and channels that the list was made with.
SoundReader *playlist_open_track(const Playlist *list, size_t index, Error *error);

// From 0. A time between two tracks belongs to the later.
size_t playlist_index_at(const Playlist *list, double time_s);
// The time of a place in a track, which goes no further than the track's end.
double playlist_time_s(const Playlist *list, size_t index, double position_s);
