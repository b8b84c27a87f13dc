#include "engine/measure/port_list.h"

#include "dsp/core/words.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NAME = 320 };

static bool add_name(PortList *list, const char *name, Error *error) {
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->names[i], name) == 0)
            return error_set(error, "%s is named twice", name);
    if (list->count == MAX_CHANNELS)
        return error_set(error, "more than %d ports", MAX_CHANNELS);
    char *const copy = strdup(name);
    if (!copy)
        return error_no_memory(error);
    list->names[list->count++] = copy;
    return true;
}

static const char *start_of_digits(const char *text, const char *end) {
    while (end > text && isdigit((unsigned char)end[-1]))
        end--;
    return end;
}

static bool add_item(PortList *list, const char *item, Error *error) {
    if (!strchr(item, ':') || strlen(item) >= LONGEST_NAME)
        return error_set(error,
                         "\"%.80s\" is not a port's name, such as system:playback_1; "
                         "jack_lsp lists them",
                         item);
    const char *const end = item + strlen(item), *const last = start_of_digits(item, end);
    const char *const first =
        last < end && last[-1] == '-' ? start_of_digits(item, last - 1) : NULL;
    if (!first || first == last - 1)
        return add_name(list, item, error);
    const unsigned long from = strtoul(first, NULL, 10), to = strtoul(last, NULL, 10);
    const int width = *first == '0' ? (int)(last - 1 - first) : 0;
    for (unsigned long number = from;; number += from < to ? 1 : -1) {
        char name[LONGEST_NAME + 24];
        snprintf(name, sizeof name, "%.*s%0*lu", (int)(first - item), item, width, number);
        if (!add_name(list, name, error))
            return false;
        if (number == to)
            return true;
    }
}

bool port_list_add(PortList *list, const char *text, Error *error) {
    char *const copy = strdup(text);
    if (!copy)
        return error_no_memory(error);
    bool added = true;
    for (char *rest = copy; added && rest;)
        added = add_item(list, words_trim(strsep(&rest, ",")), error);
    free(copy);
    return added;
}

void port_list_release(PortList *list) {
    while (list->count > 0)
        free(list->names[--list->count]);
}
