// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/state/live_file.h"

#include "config/text/json_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { VERSION = 1 };

typedef struct {
    char path[PATH_MAX]; // empty where there is no file to mark
} StaleMark;

// A file on a disk that has turned read-only can be marked only somewhere else.
static StaleMark stale_mark_of(const char *path) {
    StaleMark mark = {""};
    struct stat status;
    const char *folder = getenv("TMPDIR");
    if (stat(path, &status) == 0)
        snprintf(mark.path, sizeof mark.path, "%s/hedron-stale-%ju-%jd.%09ld",
                 folder && *folder ? folder : "/var/tmp", (uintmax_t)status.st_ino,
                 (intmax_t)status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
    return mark;
}

static bool is_stale(const char *path) {
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    return access(dirname(folder), W_OK) != 0 || access(stale_mark_of(path).path, F_OK) == 0;
}

LiveFileKind live_file_read(const char *path, json_t **values) {
    if (access(path, F_OK) != 0)
        return LIVE_FILE_ABSENT;
    Error unused;
    json_t *file = json_file_read(path, &unused);
    LiveFileKind kind = LIVE_FILE_FOREIGN;
    if (json_integer_value(json_object_get(file, "version")) == VERSION)
        kind = is_stale(path) ? LIVE_FILE_STALE : LIVE_FILE_GOOD;
    if (kind == LIVE_FILE_GOOD)
        *values = json_incref(json_object_get(file, "values"));
    json_decref(file);
    return kind;
}

static bool remove_file(const char *path, Error *error) {
    return access(path, F_OK) != 0 || unlink(path) == 0 ||
           error_set(error, "cannot remove %s: %s", path, strerror(errno));
}

static bool write_values(const char *path, json_t *values, Error *error) {
    json_t *file = json_pack("{si sO}", "version", VERSION, "values", values);
    const bool written = json_file_write(path, file, error);
    json_decref(file);
    return written;
}

bool live_file_write(const char *path, json_t *values, Error *error) {
    const StaleMark mark = stale_mark_of(path);
    const bool written =
        json_object_size(values) > 0 ? write_values(path, values, error) : remove_file(path, error);
    Error unused;
    if (written || remove_file(path, &unused)) {
        unlink(mark.path);
    } else {
        const int descriptor = open(mark.path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
        if (descriptor >= 0)
            close(descriptor);
    }
    return written;
}
