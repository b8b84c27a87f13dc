// While the file named by DISK_STALLS exists, writes to WAV files hang; while DISK_FULL's does,
// they fail for lack of space.
#include <dlfcn.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool is_raised(const char *variable) {
    const char *path = getenv(variable);
    return path && access(path, F_OK) == 0;
}

static bool is_wav(int descriptor) {
    char link[40], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return readlink(link, path, sizeof path - 1) > 0 && strstr(path, ".wav");
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
ssize_t write(int descriptor, const void *data, size_t bytes) {
    if (is_wav(descriptor)) {
        while (is_raised("DISK_STALLS"))
            usleep(10000);
        if (is_raised("DISK_FULL") && bytes > 1024) { // a header is rewritten in place
            errno = ENOSPC;
            return -1;
        }
    }
    return (__extension__(__typeof__(write) *) dlsym(RTLD_NEXT, "write"))(descriptor, data, bytes);
}
