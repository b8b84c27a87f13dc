// SPDX-License-Identifier: GPL-3.0-or-later
// A rig as read: sections of keys and values. Any thread but the audio thread.
#pragma once

#include "dsp/base/error_list.h"

#include <stddef.h>

typedef struct {
    char *key;   // lower case; no two alike in a section
    char *value; // trimmed, without a comment or enclosing quotes
    size_t line;
} RigEntry;

typedef struct {
    char *type; // lower case
    char *name; // as written; NULL for a section such as [engine]
    size_t line;
    size_t entry_count;
    RigEntry *entries;
    bool flawed; // a line of it could not be read
} RigSection;

typedef struct {
    size_t section_count; // empty sections too
    RigSection *sections;
    ErrorList faults;    // of the lines that were passed over
    bool lacks_sections; // one of those was a header
} RigFile;

void rig_file_destroy(RigFile *file);

// These copy their strings. An entry goes to the last section.
bool rig_file_add_section(RigFile *file, const char *type, const char *name, size_t line,
                          Error *error);
bool rig_file_add_entry(RigFile *file, const char *key, const char *value, size_t line,
                        Error *error);
