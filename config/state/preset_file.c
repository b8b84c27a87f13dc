// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/state/preset_file.h"

#include "config/files/atomic_file.h"
#include "config/files/read_files.h"
#include "config/text/json_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

enum { VERSION = 1, MAX_NAME_BYTES = 64 };

bool preset_name_check(const char *name, Error *error) {
    json_t *as_json = json_string(name);
    bool valid = as_json && name[0] && strlen(name) <= MAX_NAME_BYTES;
    json_decref(as_json);
    for (const char *letter = name; *letter; letter++)
        valid &= (unsigned char)*letter >= ' ' && *letter != ',';
    return valid ||
           error_set(error, "a preset's name is 1 to %d bytes of UTF-8 text, with no comma",
                     MAX_NAME_BYTES);
}

static bool check_layout(const char *path, json_t *root, Error *error) {
    const json_t *version = json_object_get(root, "version");
    json_t *presets = json_object_get(root, "presets");
    if (json_number_value(version) > VERSION)
        return error_set(error, "%s has version %g, from a newer Hedron", path,
                         json_number_value(version));
    if (json_number_value(version) != VERSION || !json_is_object(presets))
        return error_set(error, "%s needs \"version\": %d and an object \"presets\"", path,
                         VERSION);
    for (void *at = json_object_iter(presets); at; at = json_object_iter_next(presets, at)) {
        const char *name = json_object_iter_key(at);
        if (!preset_name_check(name, error))
            return error_prefix(error, "%s: \"%.80s\": ", path, name);
        if (!json_is_object(json_object_iter_value(at)))
            return error_set(error, "%s: the preset \"%s\" is no object", path, name);
    }
    return true;
}

static void make_path(const char *folder, char path[PATH_MAX]) {
    snprintf(path, PATH_MAX, "%s/presets.json", folder);
}

json_t *preset_file_read(const char *folder, Error *error) {
    char path[PATH_MAX];
    make_path(folder, path);
    json_t *root = NULL, *presets = NULL;
    if (access(path, F_OK) != 0 && (errno == ENOENT || errno == ENOTDIR)) {
        presets = json_object();
        if (!presets)
            error_write(error, "out of memory");
        return presets;
    }
    root = json_file_read(path, error);
    if (root && check_layout(path, root, error))
        presets = json_incref(json_object_get(root, "presets"));
    else
        error_write(error, "%s. The file is left as it is; mend it or move it away", error->text);
    json_decref(root);
    return presets;
}

bool preset_file_write(const char *folder, json_t *presets, Error *error) {
    char path[PATH_MAX];
    make_path(folder, path);
    json_t *root = json_pack("{s:i, s:O}", "version", VERSION, "presets", presets);
    const bool written = (read_files_allow_rewrite(path) || error_no_memory(error)) &&
                         make_folders(folder, error) && json_file_write(path, root, error);
    json_decref(root);
    return written;
}

bool preset_file_has_changed(const char *folder, PresetFileStamp *stamp) {
    char path[PATH_MAX];
    make_path(folder, path);
    struct stat status;
    const PresetFileStamp before = *stamp;
    *stamp = stat(path, &status) == 0
                 ? (PresetFileStamp){status.st_ino, status.st_size, status.st_ctim}
                 : (PresetFileStamp){0};
    return stamp->inode != before.inode || stamp->bytes != before.bytes ||
           stamp->changed.tv_sec != before.changed.tv_sec ||
           stamp->changed.tv_nsec != before.changed.tv_nsec;
}

// A folder that cannot be made or locked is left for the write to report.
int preset_file_take_turn(const char *folder) {
    Error unused;
    make_folders(folder, &unused);
    const int turn = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (turn >= 0)
        flock(turn, LOCK_EX);
    return turn;
}

void preset_file_end_turn(int turn) {
    if (turn >= 0)
        close(turn);
}
