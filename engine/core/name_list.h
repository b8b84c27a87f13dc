// SPDX-License-Identifier: GPL-3.0-or-later
// Comma-separated names, by position: an item may be empty, "\," is a comma within a name, and
// "playback_{1-20}" stands for twenty. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/base/limits.h"

typedef struct {
    size_t count;
    char *names[MAX_CHANNELS];
} NameList;

// Clear the list afterwards, also on failure.
bool name_list_parse(NameList *list, const char *text, Error *error);
void name_list_clear(NameList *list);

// NULL for an empty item, and past the end.
const char *name_list_at(const NameList *list, size_t index);
