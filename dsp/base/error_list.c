// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/error_list.h"

#include <string.h>

#define LAST_LINE_BYTES 64

bool error_list_add(ErrorList *list, const Error *error) {
    const size_t bytes = strlen(list->lines.text) + strlen(error->text) + LAST_LINE_BYTES;
    if (list->count++ == 0)
        list->lines = *error;
    else if (bytes < sizeof list->lines.text)
        error_write(&list->lines, "%s\n%s", list->lines.text, error->text);
    else
        list->left_out++;
    return strstr(error->text, "out of memory") == NULL;
}

bool error_list_check(const ErrorList *list, Error *error) {
    if (list->count == 0)
        return true;
    *error = list->lines;
    return list->left_out > 0 && error_set(error, "%s\nand %zu more", error->text, list->left_out);
}
