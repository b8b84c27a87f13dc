// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/files/user_path.h"

#include "config/files/read_files.h"
#include "config/text/text_encoding.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool same_name(const char *on_disk, const char *written) {
    if (strcasecmp(on_disk, written) == 0)
        return true;
    Error ignored;
    char *decoded = text_decode(on_disk, strlen(on_disk), &ignored);
    const bool same = decoded && strcasecmp(decoded, written) == 0;
    free(decoded);
    return same;
}

// Adds to `folder`, which is empty or ends in a slash, its one entry that `name` may mean.
static bool append_entry(char folder[PATH_MAX], const char *name) {
    char *end = folder + strlen(folder);
    const size_t room = PATH_MAX - (size_t)(end - folder);
    if (room <= NAME_MAX + 2 || strlen(name) > NAME_MAX)
        return false;
    snprintf(end, room, "%s", name);
    if (access(folder, F_OK) == 0)
        return true;
    *end = '\0';
    DIR *listing = opendir(*folder ? folder : ".");
    if (!listing)
        return false;
    size_t matches = 0;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (same_name(entry->d_name, name) && matches++ == 0)
            snprintf(end, room, "%s", entry->d_name);
    closedir(listing);
    return matches == 1;
}

static char *respell(const char *path) {
    char names[PATH_MAX], found[PATH_MAX] = "", *rest = NULL;
    if (strlen(path) >= sizeof names)
        return NULL;
    memcpy(names, path, strlen(path) + 1);
    for (char *name = strtok_r(names, "/\\", &rest); name; name = strtok_r(NULL, "/\\", &rest)) {
        if (*found || *path == '/')
            memcpy(found + strlen(found), "/", 2);
        if (!append_entry(found, name))
            return NULL;
    }
    return path_is_file(found) || (path_is_folder(found) && strchr(path, '\\')) ? strdup(found)
                                                                                : NULL;
}

static char *join(const char *folder, size_t folder_bytes, const char *path) {
    const char *home = getenv("HOME");
    if (home && path[0] == '~' && path[1] == '/') {
        folder = home;
        folder_bytes = strlen(home);
        path += 2;
    } else if (path[0] == '/') {
        folder_bytes = 0;
    }
    const char *slash = folder_bytes > 0 && folder[folder_bytes - 1] != '/' ? "/" : "";
    char *joined = NULL;
    if (asprintf(&joined, "%.*s%s%s", (int)folder_bytes, folder, slash, path) < 0)
        return NULL;
    char *other = access(joined, F_OK) == 0 ? NULL : respell(joined);
    if (other)
        free(joined);
    return other ? other : joined;
}

char *path_beside(const char *file_path, const char *path) {
    const char *slash = strrchr(file_path, '/');
    return join(file_path, slash ? (size_t)(slash - file_path) + 1 : 0, path);
}

char *path_within(const char *folder, const char *path) {
    return join(folder, strlen(folder), path);
}

bool path_is_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

bool path_is_folder(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool path_is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

const char *path_extension(const char *path) {
    const char *dot = strrchr(path, '.');
    return dot && !strchr(dot, '/') ? dot + 1 : "";
}

int path_open_to_read(const char *path, Error *error) {
    if (path_is_folder(path)) {
        error_write(error, "%s is a folder; name a file", path);
        return -1;
    }
    if (!read_files_note(path)) {
        error_write(error, "out of memory");
        return -1;
    }
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (descriptor < 0)
        error_write(error, "cannot open %s: %s", path, strerror(errno));
    return descriptor;
}
