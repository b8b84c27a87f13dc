// SPDX-License-Identifier: GPL-3.0-or-later
// A disk that hangs: opening a file waits for as long as FILE.held exists, and makes FILE.reached.
#include <dlfcn.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

// Without <fcntl.h>, which may define these itself.
int open(const char *path, int flags, ...);
int open64(const char *path, int flags, ...) __attribute__((alias("open")));

int open(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    const mode_t mode = va_arg(arguments, mode_t);
    va_end(arguments);
    char held[PATH_MAX], reached[PATH_MAX];
    snprintf(held, sizeof held, "%s.held", path);
    snprintf(reached, sizeof reached, "%s.reached", path);
    if (access(held, F_OK) == 0)
        mknod(reached, S_IFREG | S_IRUSR, 0);
    while (access(held, F_OK) == 0)
        usleep(5000);
    int (*next)(const char *, int, ...);
    *(void **)&next = dlsym(RTLD_NEXT, "open64");
    return next(path, flags, mode);
}
