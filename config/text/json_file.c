// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/json_file.h"

#include "config/files/atomic_file.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const TextFile *file;
    size_t line, column;
} Cursor;

static size_t feed(void *buffer, size_t room, void *context) {
    Cursor *const cursor = context;
    size_t count = 0;
    while (count < room && cursor->line < cursor->file->line_count) {
        const char letter = cursor->file->lines[cursor->line][cursor->column];
        cursor->column = letter ? cursor->column + 1 : 0;
        cursor->line += !letter;
        if (cursor->line < cursor->file->line_count)
            ((char *)buffer)[count++] = letter ? letter : '\n';
    }
    return count;
}

json_t *json_file_parse(const TextFile *file, json_error_t *flaw) {
    return json_load_callback(feed, &(Cursor){.file = file}, JSON_REJECT_DUPLICATES, flaw);
}

json_t *json_file_read(const char *path, Error *error) {
    TextFile *const file = text_file_read(path, error);
    if (!file)
        return NULL;
    json_error_t flaw;
    json_t *const value = json_file_parse(file, &flaw);
    if (!value)
        error_write(error, "%s:%d: not JSON: %s", path, flaw.line, flaw.text);
    text_file_destroy(file);
    return value;
}

bool json_file_write(const char *path, const json_t *value, Error *error) {
    char *const text = json_dumps(value, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    if (!text)
        return error_no_memory(error);
    const size_t length = strlen(text);
    text[length] = '\n';
    const bool written = atomic_file_write(path, text, length + 1, error);
    free(text);
    return written;
}

void json_print(json_t *value, int digits) {
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(digits));
    putchar('\n');
    json_decref(value);
}
