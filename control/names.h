// SPDX-License-Identifier: GPL-3.0-or-later
// Lists of section names, as in "steers = voice, music". Control thread only.
#pragma once

#include "control/param.h"

typedef struct {
    char text[128];
} Name;

// Takes the next name off the front of a list separated by commas or spaces. False at its end.
bool names_next(const char **list, Name *name);
// The error offers the nearest name.
ParamGroup *names_find_group(const ParamTable *table, const Name *name, Error *error);
