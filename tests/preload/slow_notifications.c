// SPDX-License-Identifier: GPL-3.0-or-later
// Holds libjack's notification thread inside its lock whenever another client goes, as a busy
// machine may: that is where it unmaps the client's futex. And while the file $OPENING_HELD
// exists, it holds an opening client where that locks the server's memory, and removes
// $OPENING_DUE.
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { HOLD_NS = 100000000, FUTEX_MAPPING_BYTES = 64, SMALLEST_GRAPH_BYTES = 1 << 20 };

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int munmap(void *address, size_t bytes) {
    Dl_info caller;
    if (bytes <= FUTEX_MAPPING_BYTES && dladdr(__builtin_return_address(0), &caller) &&
        strstr(caller.dli_fname, "libjack"))
        for (struct timespec left = {0, HOLD_NS}; nanosleep(&left, &left) != 0;)
            continue;
    return (int)syscall(SYS_munmap, address, bytes);
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int mlock(const void *address, size_t bytes) {
    const char *held = getenv("OPENING_HELD"), *due = getenv("OPENING_DUE");
    while (held && due && bytes > SMALLEST_GRAPH_BYTES && access(held, F_OK) == 0) {
        unlink(due);
        usleep(5000);
    }
    return (int)syscall(SYS_mlock, address, bytes);
}
