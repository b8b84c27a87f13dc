// SPDX-License-Identifier: GPL-3.0-or-later
// Paths as people write them in files. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

// `path` as written inside `file_path`, made usable from the current folder. "~/" is the home
// folder. Where nothing is there, but one file is under the spelling of another system
// (backslashes, other letter case, a name in Latin-1 or Shift-JIS), it is that file. Release with
// free.
char *path_beside(const char *file_path, const char *path);
// The same from a folder.
char *path_within(const char *folder, const char *path);

bool path_is_file(const char *path);
bool path_is_folder(const char *path);
bool path_is_same_file(const char *a, const char *b);
// What follows the last dot of the name; "" without one.
const char *path_extension(const char *path);

// A descriptor, or -1 with an error that names the file.
int path_open_to_read(const char *path, Error *error);
