// SPDX-License-Identifier: GPL-3.0-or-later
// Makes pseudo-terminals pass for serial ports, so that libserialport's own path can be tested.
// DTR's changes are noted on stderr. With FAKE_SERIAL_DENY set, opening one is refused.
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

// The symbols that Debian's libserialport calls.
int old_lstat(int version, const char *path, struct stat *status) __asm__("__lxstat");
int checked_open(const char *path, int flags) __asm__("__open_2");
ssize_t read_link(const char *path, char *target, size_t room) __asm__("readlink");
int control(int descriptor, unsigned long request, ...) __asm__("ioctl");

static bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool is_faked(const char *path) {
    return starts_with(path, "/sys/class/tty/pts/");
}

int old_lstat(int version, const char *path, struct stat *status) {
    (void)version;
    if (!is_faked(path))
        return lstat(path, status);
    *status = (struct stat){.st_mode = S_IFLNK};
    return 0;
}

ssize_t read_link(const char *path, char *target, size_t room) {
    if (!is_faked(path))
        return syscall(SYS_readlinkat, AT_FDCWD, path, target, room);
    return snprintf(target, room, "../../devices/platform/fake/tty");
}

int checked_open(const char *path, int flags) {
    if (starts_with(path, "/dev/pts/") && getenv("FAKE_SERIAL_DENY")) {
        errno = EACCES;
        return -1;
    }
    return openat(AT_FDCWD, path, flags);
}

int control(int descriptor, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    int *bits = va_arg(arguments, int *);
    va_end(arguments);
    if (request == TIOCMGET)
        *bits = 0;
    else if (request == TIOCMBIS && (*bits & TIOCM_DTR))
        fputs("fake serial: DTR raised\n", stderr);
    else if (request == TIOCMBIC && (*bits & TIOCM_DTR))
        fputs("fake serial: DTR lowered\n", stderr);
    else if (request != TIOCMBIS && request != TIOCMBIC)
        return (int)syscall(SYS_ioctl, descriptor, request, bits);
    return 0;
}
