// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/rig/rig_entries.h"

#include "dsp/base/limits.h"

#include <stdlib.h>
#include <string.h>

bool rig_file_add_section(RigFile *file, const char *type, const char *name, size_t line,
                          Error *error) {
    if (file->section_count == MAX_SECTIONS)
        return error_set(error, "a rig has at most %d sections", MAX_SECTIONS);
    RigSection *sections = reallocarray(file->sections, file->section_count + 1, sizeof *sections);
    if (!sections)
        return error_no_memory(error);
    file->sections = sections;
    RigSection *section = &sections[file->section_count++];
    *section = (RigSection){.type = strdup(type), .name = name ? strdup(name) : NULL, .line = line};
    return (section->type && (section->name || !name)) || error_no_memory(error);
}

bool rig_file_add_entry(RigFile *file, const char *key, const char *value, size_t line,
                        Error *error) {
    if (file->section_count == 0)
        return error_set(
            error, "\"%.60s\" comes before any section; start with one such as [engine]", key);
    RigSection *section = &file->sections[file->section_count - 1];
    if (section->entry_count == MAX_SECTION_KEYS)
        return error_set(error, "a section has at most %d keys", MAX_SECTION_KEYS);
    for (size_t i = 0; i < section->entry_count; i++)
        if (strcmp(section->entries[i].key, key) == 0)
            return error_set(error, "\"%.60s\" is given twice, here and on line %zu; remove one",
                             key, section->entries[i].line);
    RigEntry *entries = reallocarray(section->entries, section->entry_count + 1, sizeof *entries);
    if (!entries)
        return error_no_memory(error);
    section->entries = entries;
    RigEntry *entry = &entries[section->entry_count++];
    *entry = (RigEntry){strdup(key), strdup(value), line};
    return (entry->key && entry->value) || error_no_memory(error);
}

void rig_file_destroy(RigFile *file) {
    if (!file)
        return;
    for (size_t i = 0; i < file->section_count; i++) {
        RigSection *section = &file->sections[i];
        for (size_t j = 0; j < section->entry_count; j++) {
            free(section->entries[j].key);
            free(section->entries[j].value);
        }
        free(section->entries);
        free(section->type);
        free(section->name);
    }
    free(file->sections);
    free(file);
}
