// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/name_list.h"

#include "config/text/words.h"
#include "control/lists.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NAME_BYTES = 320 }; // JACK's limit on a full port name

static bool add(NameList *list, const char *name, Error *error) {
    if (list->count == MAX_CHANNELS)
        return error_set(error, "the list has more than %d names", MAX_CHANNELS);
    list->names[list->count] = strdup(name);
    return list->names[list->count++] || error_no_memory(error);
}

static bool add_expanded(NameList *list, char *item, Error *error) {
    char *open = strchr(item, '{'), *close = open ? strchr(open, '}') : NULL;
    if (!close)
        return add(list, item, error);
    *open = *close = '\0';
    ChannelList numbers;
    bool added = list_parse_channels(open + 1, &numbers, error);
    for (size_t i = 0; added && i < numbers.count; i++) {
        char name[MAX_NAME_BYTES + 8];
        snprintf(name, sizeof name, "%s%d%s", item, numbers.index[i] + 1, close + 1);
        added = add(list, name, error);
    }
    return added;
}

bool name_list_parse(NameList *list, const char *text, Error *error) {
    list->count = 0;
    while (*text) {
        char item[MAX_NAME_BYTES];
        size_t length = 0;
        for (bool in_braces = false; *text && (*text != ',' || in_braces); text++) {
            if (length + 1 == sizeof item)
                return error_set(error, "a name is longer than %zu bytes", length);
            in_braces = *text == '{' || (in_braces && *text != '}');
            text += text[0] == '\\' && text[1] == ',';
            item[length++] = *text;
        }
        item[length] = '\0';
        text += *text == ',';
        if (!add_expanded(list, words_unquote(item), error))
            return false;
    }
    return true;
}

void name_list_clear(NameList *list) {
    while (list->count > 0)
        free(list->names[--list->count]);
}

const char *name_list_at(const NameList *list, size_t index) {
    return index < list->count && list->names[index][0] ? list->names[index] : NULL;
}
