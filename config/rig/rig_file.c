// SPDX-License-Identifier: GPL-3.0-or-later
// Parsed here rather than by inih, which cuts long lines and section names, takes an indented key
// for a continuation, keeps quotes and `#` comments in values, and hides empty sections.
#include "config/rig/rig_file.h"

#include "config/foreign/conf_rig.h"
#include "config/rig/rig_value.h"
#include "config/text/text_file.h"
#include "config/text/words.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static char *lower_case(char *text) {
    for (char *letter = text; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return text;
}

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

static bool is_blank_or_comment(const char *text) {
    text = words_skip_spaces(text);
    return !*text || *text == '#' || *text == ';' || strncmp(text, "//", 2) == 0;
}

static bool parse_header(RigFile *file, char *text, size_t line, Error *error) {
    char *end = strchr(text, ']');
    if (!end)
        return error_set(error, "the section header lacks its closing ]");
    if (!is_blank_or_comment(end + 1))
        return error_set(error, "\"%.60s\" follows the section header; give it a line of its own",
                         words_trim(end + 1));
    *end = '\0';
    char *type = words_unquote(text + 1), *type_end = type;
    while (*type_end && !words_space_bytes(type_end))
        type_end++;
    const char *name = words_unquote(type_end);
    if (type_end == type)
        return error_set(error, "the section header is empty; write one such as [beam voice]");
    *type_end = '\0';
    return rig_file_add_section(file, lower_case(type), *name ? name : NULL, line, error);
}

static bool parse_entry(RigFile *file, char *text, const char *path, size_t line, Error *error) {
    char *divider = text + strcspn(text, "=:#;");
    if ((*divider != '=' && *divider != ':') || divider == text)
        return error_set(error,
                         "\"%.60s\" is neither a [section] nor key = value; start a comment with # "
                         "or ;",
                         text);
    *divider = '\0';
    const char *value = rig_value_clean(divider + 1, path, line, error);
    return value && rig_file_add_entry(file, lower_case(words_unquote(text)), value, line, error);
}

// The lines above the first section, if none of them is a key.
static size_t count_title_lines(const TextFile *text, const char *path) {
    size_t lines = 0, first_title = 0;
    for (; lines < text->line_count && *words_skip_spaces(text->lines[lines]) != '['; lines++) {
        if (is_blank_or_comment(text->lines[lines]))
            continue;
        if (strpbrk(text->lines[lines], "=]"))
            return 0;
        first_title = first_title ? first_title : lines + 1;
    }
    if (lines == text->line_count)
        return 0;
    if (first_title)
        notice("%s:%zu is taken for a title; start it with # to say so", path, first_title);
    return lines;
}

static bool parse_lines(RigFile *file, const TextFile *text, const char *path, Error *error) {
    for (size_t line = 1 + count_title_lines(text, path); line <= text->line_count; line++) {
        char *content = words_trim(text->lines[line - 1]);
        if (is_blank_or_comment(content))
            continue;
        if (!(*content == '[' ? parse_header(file, content, line, error)
                              : parse_entry(file, content, path, line, error)))
            return error_prefix(error, "%s:%zu: ", path, line);
    }
    return true;
}

RigFile *rig_file_read(const char *path, Error *error) {
    TextFile *text = text_file_read(path, error);
    if (!text)
        return NULL;
    RigFile *file = calloc(1, sizeof *file);
    const bool read = !file                       ? error_no_memory(error)
                      : conf_file_recognise(text) ? conf_rig_fill(file, text, path, error)
                                                  : parse_lines(file, text, path, error);
    if (!read) {
        rig_file_destroy(file);
        file = NULL;
    }
    text_file_destroy(text);
    return file;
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
