// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/files/read_files.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

typedef struct KnownFile {
    struct KnownFile *next;
    dev_t device;
    ino_t inode;
    char path[];
} KnownFile;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; // never held while asking the disk
// Entries are only ever put in front, and do not change.
static KnownFile *_Atomic files_read, *_Atomic files_to_rewrite;

static bool is_file(const KnownFile *known, const struct stat *status) {
    return known->device == status->st_dev && known->inode == status->st_ino;
}

static bool holds(const KnownFile *list, const char *path, const struct stat *status) {
    while (list && !(is_file(list, status) && strcmp(list->path, path) == 0))
        list = list->next;
    return list != NULL;
}

static bool add(KnownFile *_Atomic *list, const char *path, const struct stat *status) {
    if (holds(*list, path, status))
        return true;
    KnownFile *known = malloc(sizeof *known + strlen(path) + 1);
    if (!known)
        return false;
    known->device = status->st_dev;
    known->inode = status->st_ino;
    memcpy(known->path, path, strlen(path) + 1);
    pthread_mutex_lock(&lock);
    known->next = *list;
    *list = known;
    pthread_mutex_unlock(&lock);
    return true;
}

bool read_files_note(const char *path) {
    struct stat status;
    return stat(path, &status) != 0 || !S_ISREG(status.st_mode) || add(&files_read, path, &status);
}

static const struct stat by_name_only;

bool read_files_allow_rewrite(const char *path) {
    return add(&files_to_rewrite, path, &by_name_only);
}

bool read_files_may_rewrite(const char *path) {
    return holds(files_to_rewrite, path, &by_name_only);
}

// The number of a removed file is soon given to another, so the name must still lead there.
static bool leads_to(const KnownFile *known, const struct stat *target) {
    struct stat now;
    return is_file(known, target) && stat(known->path, &now) == 0 && is_file(known, &now);
}

bool read_files_check_write(const char *path, Error *error) {
    struct stat target;
    if (stat(path, &target) != 0)
        return true;
    for (const KnownFile *known = files_read; known; known = known->next) {
        if (strcmp(known->path, path) == 0)
            return error_set(error,
                             "will not write over %s, which this command reads; give the "
                             "result another name",
                             path);
        if (leads_to(known, &target))
            return error_set(error,
                             "will not write over %s: it is the same file as %s, which this "
                             "command reads; give the result another name",
                             path, known->path);
    }
    return true;
}
