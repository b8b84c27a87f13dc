// SPDX-License-Identifier: GPL-3.0-or-later
// The values that were set while a rig played:
// {"version": 1, "values": {ADDRESS: {"value": TEXT, "rig": TEXT or null}}}. For the file's owner
// (state_owner.h), on any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <jansson.h>

typedef enum {
    LIVE_FILE_ABSENT,
    LIVE_FILE_GOOD,
    LIVE_FILE_STALE,   // its last owner could not keep it up
    LIVE_FILE_FOREIGN, // damaged, or from a later release: it must not be replaced
} LiveFileKind;

// If it is good, `*values` is a new reference.
LiveFileKind live_file_read(const char *path, json_t **values);
// Without values it removes the file. After a failure the older file is gone, or is marked stale.
bool live_file_write(const char *path, json_t *values, Error *error);
