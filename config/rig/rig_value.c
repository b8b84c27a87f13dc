// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/rig/rig_value.h"

#include "config/files/user_path.h"
#include "config/text/words.h"
#include "dsp/base/log.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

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

char *rig_value_clean(char *text, const char *rig_path, size_t line, Error *error) {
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
            error_write(error, "the quote before %.60s is never closed", at + 1);
            return NULL;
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
