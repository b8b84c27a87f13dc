// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/text_file.h"

#include "config/text/text_encoding.h"
#include "dsp/base/limits.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FIRST_READ_BYTES 65536

typedef struct {
    char *data;
    size_t count, capacity;
} Bytes;

// Makes room for all of a file, or for more of a pipe, whose length is unknown.
static bool grow(Bytes *bytes, int descriptor, const char *path, Error *error) {
    struct stat status;
    size_t needed = FIRST_READ_BYTES;
    if (bytes->count > 0)
        needed = fstat(descriptor, &status) == 0 && (size_t)status.st_size >= bytes->count
                     ? (size_t)status.st_size
                     : 2 * bytes->count;
    if (needed > MAX_TEXT_BYTES)
        return error_set(error, "%s is larger than %zu MiB, the limit for a text file", path,
                         MAX_TEXT_BYTES >> 20);
    if (!memory_check(2 * needed, path, error)) // the bytes and the decoded text
        return false;
    char *data = realloc(bytes->data, needed + 1);
    if (!data)
        return error_no_memory(error);
    *bytes = (Bytes){data, bytes->count, needed + 1};
    return true;
}

static bool read_all(int descriptor, Bytes *bytes, const char *path, Error *error) {
    for (;;) {
        if (bytes->count == bytes->capacity && !grow(bytes, descriptor, path, error))
            return false;
        const ssize_t got =
            read(descriptor, bytes->data + bytes->count, bytes->capacity - bytes->count);
        if (got == 0)
            return true;
        if (got < 0 && errno != EINTR)
            return error_set(error, "cannot read %s: %s", path, strerror(errno));
        bytes->count += got > 0 ? (size_t)got : 0;
        if (!text_is_likely(bytes->data, bytes->count))
            return error_set(error, "%s holds binary data, not text; %s", path,
                             strncmp(bytes->data, "PK", min_size(bytes->count, 2)) == 0
                                 ? "export it as CSV or plain text"
                                 : "is it the right file?");
    }
}

// Past the line ending at `end`. CR CR LF comes of converting a file twice.
static char *next_line(char *end) {
    if (strncmp(end, "\r\r\n", 3) == 0)
        return end + 3;
    return end + (strncmp(end, "\r\n", 2) == 0 ? 2 : *end != '\0');
}

static bool split_lines(TextFile *file, const char *path, Error *error) {
    size_t count = 0;
    for (char *line = file->text; *line; count++) {
        const size_t length = strcspn(line, "\r\n");
        if (length > MAX_LINE_BYTES)
            return error_set(error, "%s:%zu: the line has %zu bytes; the limit is %zu", path,
                             count + 1, length, MAX_LINE_BYTES);
        line = next_line(line + length);
    }
    if (!memory_check(count * sizeof *file->lines, path, error))
        return false;
    if (!(file->lines = calloc(count + 1, sizeof *file->lines)))
        return error_no_memory(error);
    for (char *line = file->text; file->line_count < count;) {
        char *end = line + strcspn(line, "\r\n");
        file->lines[file->line_count++] = line;
        line = next_line(end);
        *end = '\0';
    }
    return true;
}

static char *read_decoded(const char *path, Error *error) {
    const int descriptor = path_open_to_read(path, error);
    if (descriptor < 0)
        return NULL;
    Bytes bytes = {0};
    char *text = NULL;
    if (read_all(descriptor, &bytes, path, error) &&
        !(text = text_decode(bytes.data, bytes.count, error)))
        error_write_prefix(error, "%s: ", path);
    close(descriptor);
    free(bytes.data);
    return text;
}

TextFile *text_file_read(const char *path, Error *error) {
    TextFile *file = calloc(1, sizeof *file);
    if (!file) {
        error_no_memory(error);
        return NULL;
    }
    if (!(file->text = read_decoded(path, error)) || !split_lines(file, path, error)) {
        text_file_destroy(file);
        return NULL;
    }
    return file;
}

void text_file_destroy(TextFile *file) {
    if (!file)
        return;
    free(file->lines);
    free(file->text);
    free(file);
}
