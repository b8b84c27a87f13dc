// SPDX-License-Identifier: GPL-3.0-or-later
// A rig file, checked against the section types' declarations: every parameter with its value.
// For one thread at a time: the one that builds their rig, and then the control thread.
#pragma once

#include "control/param.h"
#include "dsp/base/error_list.h"
#include "dsp/base/limits.h"

typedef struct {
    const char *path;
    const char *const *overrides; // "SECTION.key=value"
    size_t override_count;
} RigSource;

typedef struct {
    ParamTable table; // the first group is [engine]
    char *path;
    char *state_folder;

    // Only from settings_read_with_faults.
    ErrorList faults;
    bool flawed[2 * MAX_SECTIONS]; // [group]
    bool lacks_sections;           // so others may name one that is not there
} Settings;

// The error lists every fault that shows without building the rig.
Settings *settings_read(const RigSource *source, Error *error);
// For rig_create alone, which refuses settings with faults, but first adds those of the sections
// that it can still build.
Settings *settings_read_with_faults(const RigSource *source, Error *error);
// With the live values and readings, but bound to no rig or service. NULL without memory.
Settings *settings_copy(const Settings *settings);
void settings_destroy(Settings *settings);
