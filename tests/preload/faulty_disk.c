// SPDX-License-Identifier: GPL-3.0-or-later
// While the file named by DISK_STALLS exists, the positioned writes that make sound files hang;
// while DISK_FULL's does, they fail for lack of space.
#include <dlfcn.h>
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

static bool is_raised(const char *variable) {
    const char *path = getenv(variable);
    return path && access(path, F_OK) == 0;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
ssize_t pwrite(int descriptor, const void *data, size_t bytes, off_t offset) {
    while (is_raised("DISK_STALLS"))
        usleep(10000);
    if (is_raised("DISK_FULL") && offset + (off_t)bytes > lseek(descriptor, 0, SEEK_END)) {
        errno = ENOSPC;
        return -1;
    }
    return (__extension__(__typeof__(pwrite) *) dlsym(RTLD_NEXT, "pwrite"))(descriptor, data, bytes,
                                                                            offset);
}
