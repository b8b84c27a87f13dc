// SPDX-License-Identifier: GPL-3.0-or-later
// The console's files, built into the program from control/web/assets. Any thread.
#pragma once

#include <stddef.h>

typedef struct {
    const char *name;
    const unsigned char *data;
    size_t bytes;
} Asset;

const Asset *asset_find(const char *name); // NULL for an unknown name
const char *asset_media_type(const Asset *asset);
