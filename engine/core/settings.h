// SPDX-License-Identifier: GPL-3.0-or-later
// A rig file, checked against the section types' declarations: every parameter with its value.
// Control thread only.
#pragma once

#include "control/param.h"

typedef struct {
    const char *path;
    const char *const *overrides; // "SECTION.key=value"
    size_t override_count;
} RigSource;

typedef struct {
    ParamTable table; // the first group is [engine]
    char *path;
    char *state_folder;
} Settings;

Settings *settings_read(const RigSource *source, Error *error);
void settings_destroy(Settings *settings);

// Brings over the live values that were written later in `from`, except where the two rig files
// differ in that key: there the edit wins.
void settings_carry_live_values(Settings *to, const Settings *from);
