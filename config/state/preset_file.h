// SPDX-License-Identifier: GPL-3.0-or-later
// The presets of a rig, in one file: {"version": 1, "presets": {NAME: {ADDRESS: value}}}. Any
// thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <jansson.h>
#include <sys/stat.h>

enum { MAX_PRESETS = 1000 };

// The "presets" object as a new reference; an empty one where there is no file yet.
json_t *preset_file_read(const char *folder, Error *error);
// Whole or not at all. Makes the folder.
bool preset_file_write(const char *folder, json_t *presets, Error *error);

// Starts zeroed.
typedef struct {
    ino_t inode;
    off_t bytes;
    struct timespec changed;
} PresetFileStamp;

// Since the last call with this stamp.
bool preset_file_has_changed(const char *folder, PresetFileStamp *stamp);

// The clients that share a folder take turns to read, change and write. Waits, and makes the
// folder.
int preset_file_take_turn(const char *folder);
void preset_file_end_turn(int turn);

// Up to 64 bytes of UTF-8 without commas, which separate names, or control characters.
bool preset_name_check(const char *name, Error *error);
