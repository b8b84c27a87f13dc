// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/files/atomic_file.h"

#include "config/files/read_files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct AtomicFile {
    int descriptor;
    bool direct;               // a device or a pipe, which cannot be replaced
    char path[PATH_MAX];       // as the user wrote it
    char target[PATH_MAX];     // with links followed
    char folder[PATH_MAX];     // of the target
    char draft[PATH_MAX + 64]; // empty while the new file has no name
};

static bool cannot_write(const char *path, Error *error) {
    const char *cause = errno == ENOENT ? "its folder does not exist" : strerror(errno);
    return error_set(error, "cannot write %s: %s", path, cause);
}

static bool may_write(const char *path, Error *error) {
    return read_files_may_rewrite(path) || read_files_check_write(path, error);
}

// Gives the open file a hidden name, or creates one under such a name.
static bool name_draft(AtomicFile *file) {
    static atomic_uint drafts;
    char source[64];
    snprintf(source, sizeof source, "/proc/self/fd/%d", file->descriptor);
    do {
        snprintf(file->draft, sizeof file->draft, "%s/.hedron-%d-%u", file->folder, (int)getpid(),
                 drafts++);
        if (file->descriptor < 0) {
            file->descriptor = open(file->draft, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
            if (file->descriptor >= 0)
                return true;
        } else if (linkat(AT_FDCWD, source, AT_FDCWD, file->draft, AT_SYMLINK_FOLLOW) == 0) {
            return true;
        }
    } while (errno == EEXIST);
    file->draft[0] = '\0';
    return false;
}

static bool open_draft(AtomicFile *file) {
    struct stat old;
    const bool exists = stat(file->path, &old) == 0;
    if (exists && !S_ISREG(old.st_mode)) {
        file->direct = true;
        file->descriptor = open(file->path, O_WRONLY | O_CLOEXEC);
        return file->descriptor >= 0;
    }
    if (exists && access(file->path, W_OK) != 0)
        return false;
    if (!realpath(file->path, file->target))
        memcpy(file->target, file->path, sizeof file->target);
    char scratch[PATH_MAX];
    snprintf(file->folder, sizeof file->folder, "%s",
             dirname(memcpy(scratch, file->target, sizeof scratch)));
    // A file with no name vanishes with the program, however that ends. FAT and NFS have none.
    if (access("/proc/self/fd", X_OK) == 0)
        file->descriptor = open(file->folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    if (file->descriptor < 0 && !name_draft(file))
        return false;
    if (exists)
        fchmod(file->descriptor, old.st_mode & 0777);
    return true;
}

AtomicFile *atomic_file_open(const char *path, Error *error) {
    if (!*path || strlen(path) >= PATH_MAX)
        return error_null(error, "the name of the file to write is %s",
                          *path ? "too long" : "empty");
    if (!may_write(path, error))
        return NULL;
    AtomicFile *file = calloc(1, sizeof *file);
    if (!file) {
        error_no_memory(error);
        return NULL;
    }
    file->descriptor = -1;
    snprintf(file->path, sizeof file->path, "%s", path);
    if (!open_draft(file)) {
        cannot_write(path, error);
        atomic_file_abandon(file);
        return NULL;
    }
    return file;
}

int atomic_file_descriptor(const AtomicFile *file) {
    return file->descriptor;
}

static bool publish(AtomicFile *file) {
    if (fsync(file->descriptor) != 0 && errno != EINVAL)
        return false;
    if ((!file->draft[0] && !name_draft(file)) || rename(file->draft, file->target) != 0)
        return false;
    file->draft[0] = '\0';
    const int folder = open(file->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) { // so that the new name, too, outlasts a power cut
        fsync(folder);
        close(folder);
    }
    return true;
}

bool atomic_file_commit(AtomicFile *file, Error *error) {
    const bool done = file->direct || (may_write(file->path, error) &&
                                       (publish(file) || cannot_write(file->path, error)));
    atomic_file_abandon(file);
    return done;
}

void atomic_file_abandon(AtomicFile *file) {
    if (!file)
        return;
    if (file->descriptor >= 0)
        close(file->descriptor);
    if (file->draft[0])
        unlink(file->draft);
    free(file);
}

bool atomic_file_write(const char *path, const void *data, size_t bytes, Error *error) {
    AtomicFile *file = atomic_file_open(path, error);
    if (!file)
        return false;
    for (size_t done = 0; done < bytes;) {
        const ssize_t written = write(file->descriptor, (const char *)data + done, bytes - done);
        if (written >= 0) {
            done += (size_t)written;
        } else if (errno != EINTR) {
            cannot_write(path, error);
            atomic_file_abandon(file);
            return false;
        }
    }
    return atomic_file_commit(file, error);
}

static bool make_folder(const char *path) {
    struct stat status;
    if (stat(path, &status) != 0)
        return mkdir(path, 0777) == 0 || errno == EEXIST;
    errno = ENOTDIR;
    return S_ISDIR(status.st_mode);
}

bool make_folders(const char *path, Error *error) {
    char *partial = strdup(path);
    if (!partial)
        return error_no_memory(error);
    bool made = true;
    for (char *slash = partial; made && *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        made = make_folder(partial);
        *slash = '/';
    }
    made = (made && make_folder(path)) ||
           error_set(error, "cannot make the folder %s: %s", path, strerror(errno));
    free(partial);
    return made;
}
