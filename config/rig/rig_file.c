// SPDX-License-Identifier: GPL-3.0-or-later
// Parsed here rather than by inih, which cuts long lines and section names, takes an indented key
// for a continuation, keeps quotes and `#` comments in values, and hides empty sections.
#include "config/rig/rig_file.h"

#include "config/foreign/conf_rig.h"
#include "config/rig/rig_value.h"
#include "config/text/text_file.h"
#include "config/text/words.h"
#include "dsp/base/log.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static char *lower_case(char *text) {
    for (char *letter = text; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return text;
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
