// SPDX-License-Identifier: GPL-3.0-or-later
// The one reader of text as people save it: any common encoding and line ending becomes UTF-8
// lines. Any thread but the audio thread.
#pragma once

#include "config/files/user_path.h"
#include "dsp/base/error.h"

#include <stddef.h>

typedef struct {
    size_t line_count;
    char **lines; // lines[i] is line i + 1, without its ending; may be changed in place
    char *text;   // holds the lines
} TextFile;

TextFile *text_file_read(const char *path, Error *error);
void text_file_destroy(TextFile *file);
