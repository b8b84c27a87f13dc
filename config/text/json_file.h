// SPDX-License-Identifier: GPL-3.0-or-later
// JSON files, read through the common text reader because people edit them. Any thread but the
// audio thread.
#pragma once

#include "dsp/base/error.h"

#include <jansson.h>

json_t *json_file_read(const char *path, Error *error);
// Indented, and whole or not at all. A NULL value counts as a lack of memory.
bool json_file_write(const char *path, const json_t *value, Error *error);
