// SPDX-License-Identifier: GPL-3.0-or-later
// Files in the current folder, which the test runner makes afresh for each program.
#pragma once

#include "tests/unit/support/unit.h"

#include <stdio.h>
#include <string.h>

static inline const char *write_scratch_bytes(const char *path, const void *bytes, size_t count) {
    FILE *file = fopen(path, "wb");
    require(file && fwrite(bytes, 1, count, file) == count && fclose(file) == 0);
    return path;
}

static inline const char *write_scratch(const char *path, const char *text) {
    return write_scratch_bytes(path, text, strlen(text));
}

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("\"%s\" lacks \"%s\"", text, part);                                           \
    } while (0)
