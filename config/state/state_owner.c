// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/state/state_owner.h"

#include "config/files/atomic_file.h"
#include "config/files/read_files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct HeldLock {
    struct HeldLock *next;
    int descriptor;
    char path[PATH_MAX];
} HeldLock;

static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static HeldLock *held_locks;

// A lock is void once its file has been removed.
static bool is_at(int descriptor, const char *path) {
    struct stat open, named;
    return fstat(descriptor, &open) == 0 && stat(path, &named) == 0 &&
           open.st_dev == named.st_dev && open.st_ino == named.st_ino;
}

// A descriptor; or -1, with errno EWOULDBLOCK if another holds it.
static int take_lock(const char *path) {
    for (int tries = 0; tries < 8; tries++) { // an owner that is leaving removes file and folder
        char folder[PATH_MAX];
        snprintf(folder, sizeof folder, "%s", path);
        Error unused;
        if (!make_folders(dirname(folder), &unused))
            break;
        // Open for writing, it would keep the disk from being made read-only.
        const int descriptor = open(path, O_RDONLY | O_CREAT | O_CLOEXEC, 0666);
        if (descriptor < 0)
            continue;
        const int failure = flock(descriptor, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
        if (!failure && is_at(descriptor, path))
            return descriptor;
        close(descriptor);
        errno = failure;
        if (failure)
            return -1;
    }
    errno = ENOLCK;
    return -1;
}

static bool own(const char *path, Error *error) {
    HeldLock wanted = {.next = held_locks};
    snprintf(wanted.path, sizeof wanted.path, "%s.lock", path);
    for (const HeldLock *held = held_locks; held; held = held->next)
        if (is_at(held->descriptor, wanted.path))
            return true;
    wanted.descriptor = take_lock(wanted.path);
    if (wanted.descriptor < 0)
        return errno != EWOULDBLOCK ||
               error_set(error, "%s belongs to another Hedron that is running", path);
    HeldLock *held = malloc(sizeof *held);
    if (!held) {
        close(wanted.descriptor);
        return error_no_memory(error);
    }
    *held = wanted;
    held_locks = held;
    return true;
}

bool state_file_own(const char *path, Error *error) {
    pthread_mutex_lock(&list_lock);
    const bool owned = own(path, error);
    pthread_mutex_unlock(&list_lock);
    return owned && (read_files_allow_rewrite(path) || error_no_memory(error));
}

void state_files_release(void) {
    pthread_mutex_lock(&list_lock);
    while (held_locks) {
        HeldLock *held = held_locks;
        held_locks = held->next;
        if (is_at(held->descriptor, held->path) && unlink(held->path) == 0)
            rmdir(dirname(held->path));
        close(held->descriptor);
        free(held);
    }
    pthread_mutex_unlock(&list_lock);
}
