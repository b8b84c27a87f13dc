// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/names.h"

#include "config/text/words.h"

#include <stdio.h>
#include <string.h>

#define SEPARATORS ", \t"

bool names_next(const char **list, Name *name) {
    const char *first = *list + strspn(*list, SEPARATORS);
    const size_t length = strcspn(first, SEPARATORS);
    snprintf(name->text, sizeof name->text, "%.*s", (int)length, first);
    *list = first + length;
    return length > 0;
}

ParamGroup *names_find_group(const ParamTable *table, const Name *name, Error *error) {
    ParamGroup *group = param_table_group(table, name->text);
    if (group)
        return group;
    const char *nearest = param_table_nearest(table, name->text);
    error_write(error, "there is no section called %s", name->text);
    if (words_is_near(name->text, nearest))
        error_write(error, "%s; did you mean %s?", error->text, nearest);
    return NULL;
}
