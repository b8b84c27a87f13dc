// SPDX-License-Identifier: GPL-3.0-or-later
// Files that appear whole or not at all. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

typedef struct AtomicFile AtomicFile;

// Write to the descriptor. Nothing is at `path`, or the old file is, until the commit; an
// interrupted program leaves nothing behind. A file that the program reads is refused: see
// read_files.h.
AtomicFile *atomic_file_open(const char *path, Error *error);
int atomic_file_descriptor(const AtomicFile *file);
// Both release the object.
bool atomic_file_commit(AtomicFile *file, Error *error);
void atomic_file_abandon(AtomicFile *file);

bool atomic_file_write(const char *path, const void *data, size_t bytes, Error *error);
// Makes a folder and its parents, where missing.
bool make_folders(const char *path, Error *error);
