// SPDX-License-Identifier: GPL-3.0-or-later
// Several errors as one, a line for each. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

// Zero is empty.
typedef struct {
    Error lines;
    size_t count, left_out;
} ErrorList;

// False where the error is a lack of memory, after which nothing should go on.
bool error_list_add(ErrorList *list, const Error *error);
// True if the list is empty; else it becomes the error.
bool error_list_check(const ErrorList *list, Error *error);
