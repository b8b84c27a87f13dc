// SPDX-License-Identifier: GPL-3.0-or-later
// The one error convention: a function that can fail returns false or NULL and fills an Error.
// Any thread but the audio thread.
#pragma once

#include <stdarg.h>
#include <stdbool.h>

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

typedef struct {
    char text[2048]; // place, cause and cure; no final newline
    bool names_key;  // already blamed on a key of the rig
} Error;

void error_write(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);
// Puts text in front of what the error already says.
void error_write_prefix(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);

// These are false, for `return error_set(...)`. Macros, so that static analysis sees it too.
#define error_set(...) (error_write(__VA_ARGS__), error_false())
#define error_prefix(...) (error_write_prefix(__VA_ARGS__), error_false())
#define error_no_memory(error) error_set(error, "out of memory")
// The same for a function that returns a pointer.
#define error_null(...) (error_write(__VA_ARGS__), NULL)

static inline bool error_false(void) {
    return false;
}
