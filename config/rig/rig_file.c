// SPDX-License-Identifier: GPL-3.0-or-later
// Parsed here rather than by inih, which cuts long lines and section names, takes an indented key
// for a continuation, keeps quotes and `#` comments in values, and hides empty sections.
#include "config/rig/rig_file.h"

#include "config/files/user_path.h"
#include "config/foreign/brutefir_syntax.h"
#include "config/foreign/conf_rig.h"
#include "config/foreign/known_formats.h"
#include "config/text/text_file.h"
#include "config/text/words.h"
#include "dsp/base/error.h"
#include "dsp/base/log.h"

#include <ctype.h>
#include <limits.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

// Where a value in a rig ends and its comment starts.

#define MARKERS "#;"
#define NUMBER_LIST_LETTERS "0123456789+-.,;eE \t"
#define MAX_MARKERS_IN_NAME 8

static bool names_file(const char *start, const char *end, const char *rig_path) {
    char name[PATH_MAX];
    if (end - start >= PATH_MAX)
        return false;
    *(char *)mempcpy(name, start, (size_t)(end - start)) = '\0';
    char *path = path_beside(rig_path, words_unquote(name));
    const bool found = path && path_is_file(path);
    free(path);
    return found;
}

// The end of a file's name that starts at `start` and goes on past `marker`; or NULL.
static char *end_of_file_name(const char *start, char *marker, const char *rig_path) {
    char *end = marker;
    for (int i = 0; *end && i < MAX_MARKERS_IN_NAME; i++) {
        end += 1 + strcspn(end + 1, MARKERS ",");
        if (names_file(start, end, rig_path))
            return end;
    }
    return NULL;
}

static bool only_numbers(const char *start, const char *end) {
    const char *digit = strpbrk(start, "0123456789");
    return digit && digit < end && start + strspn(start, NUMBER_LIST_LETTERS) >= end;
}

static bool starts_comment(const char *item, const char *marker, bool after_gap,
                           const char *rig_path) {
    if (after_gap)
        return true;
    const char *next = marker + 1, *next_end = next + strcspn(next, MARKERS);
    const bool after_number = only_numbers(item, marker);
    if (*marker == ';' &&
        (after_number ? only_numbers(next, next_end) : names_file(next, next_end, rig_path)))
        return false;
    return after_number || !*next || words_space_bytes(next);
}

// "180 0 ; 90 0" has a comment, by the rules, but may have been meant as a list.
static bool may_continue_list(const char *value, const char *marker) {
    const char *rest = words_skip_spaces(marker + 1), *gap = strpbrk(rest, " \t");
    return *marker == ';' && only_numbers(value, marker) && gap && only_numbers(rest, gap) &&
           only_numbers(gap, gap + strlen(gap));
}

// Takes the comment, spaces and enclosing quotes off what follows `key =`, in place. A `#` or `;`
// is part of the value inside quotes, inside a word, inside the name of a file that exists beside
// the rig, and, for `;`, straight after an item of a list that goes on.
static char *rig_value_clean(char *text, const char *rig_path, size_t line, Error *error) {
    text = words_skip_spaces(text);
    const char *item = text; // of a comma-separated list
    bool after_gap = true;
    for (char *at = text; *at;) {
        if (words_space_bytes(at)) {
            const bool leads_item = item == at;
            at = words_skip_spaces(at);
            item = leads_item ? at : item;
            after_gap = true;
        } else if (at == item && words_quoted_bytes(at)) {
            at += words_quoted_bytes(at);
            after_gap = true;
        } else if (at == item && *at == '"') {
            return error_null(error, "the quote before %.60s is never closed", at + 1);
        } else if (strchr(MARKERS, *at) && starts_comment(item, at, after_gap, rig_path)) {
            char *name_end = end_of_file_name(item, at, rig_path);
            if (may_continue_list(text, at))
                notice("%s:%zu: \"%.60s\" is a comment; to go on with the list, use a comma",
                       rig_path, line, at);
            if (name_end)
                at = name_end;
            else
                *at = '\0';
            after_gap = true;
        } else {
            item = *at == ',' || *at == ';' ? at + 1 : item;
            at++;
            after_gap = false;
        }
    }
    return words_unquote(text);
}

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
    bool in_lost_section = false;
    for (size_t line = 1 + count_title_lines(text, path); line <= text->line_count; line++) {
        char *content = words_trim(text->lines[line - 1]);
        const bool header = *content == '[';
        if (is_blank_or_comment(content) || (in_lost_section && !header))
            continue;
        const bool parsed = header ? parse_header(file, content, line, error)
                                   : parse_entry(file, content, path, line, error);
        in_lost_section = !parsed && (header || file->section_count == 0);
        if (parsed)
            continue;
        error_write_prefix(error, "%s:%zu: ", path, line);
        if (!error_list_add(&file->faults, error))
            return false;
        file->lacks_sections |= in_lost_section;
        if (!in_lost_section)
            file->sections[file->section_count - 1].flawed = true;
    }
    return file->section_count > 0 || error_list_check(&file->faults, error);
}

RigFile *rig_file_read_with_faults(const char *path, Error *error) {
    TextFile *text = text_file_read(path, error);
    if (!text) {
        known_format_explain(path, USE_RIG, error);
        return NULL;
    }
    RigFile *file = calloc(1, sizeof *file);
    const bool read = !file ? error_no_memory(error)
                      : brutefir_recognise(text)
                          ? conf_rig_fill_from_brutefir(file, text, path, error)
                      : conf_file_recognise(text) ? conf_rig_fill(file, text, path, error)
                                                  : parse_lines(file, text, path, error);
    if (!read) {
        known_format_explain(path, USE_RIG, error);
        rig_file_destroy(file);
        file = NULL;
    }
    text_file_destroy(text);
    return file;
}

RigFile *rig_file_read(const char *path, Error *error) {
    RigFile *file = rig_file_read_with_faults(path, error);
    if (!file || error_list_check(&file->faults, error))
        return file;
    rig_file_destroy(file);
    return NULL;
}
