// SPDX-License-Identifier: GPL-3.0-or-later
// JSON files, read through the common text reader because people edit them. Any thread but the
// audio thread.
#pragma once

#include "config/text/text_file.h"

#include <jansson.h>

json_t *json_file_read(const char *path, Error *error);
// For a reader that words its own errors.
json_t *json_file_parse(const TextFile *file, json_error_t *flaw);
// Indented, and whole or not at all. A NULL value counts as a lack of memory.
bool json_file_write(const char *path, const json_t *value, Error *error);

// Indented, on standard output, with so many significant digits. Releases the value.
void json_print(json_t *value, int digits);
