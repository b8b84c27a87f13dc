// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/error.h"

#include <stdio.h>
#include <string.h>

void error_write(Error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    Error fresh = {.names_key = false}; // an argument may be the old text
    vsnprintf(fresh.text, sizeof fresh.text, format, arguments);
    va_end(arguments);
    *error = fresh;
}

void error_write_prefix(Error *error, const char *format, ...) {
    const Error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    const size_t used = strlen(error->text);
    const size_t kept = strnlen(cause.text, sizeof error->text - 1 - used);
    memcpy(error->text + used, cause.text, kept);
    error->text[used + kept] = '\0';
}
