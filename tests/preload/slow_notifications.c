// SPDX-License-Identifier: GPL-3.0-or-later
// Holds libjack's notification thread inside its lock whenever another client goes, as a busy
// machine may: that is where it unmaps the client's futex.
#include <dlfcn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { HOLD_NS = 100000000, FUTEX_MAPPING_BYTES = 64 };

int munmap(void *address, size_t bytes) {
    Dl_info caller;
    if (bytes <= FUTEX_MAPPING_BYTES && dladdr(__builtin_return_address(0), &caller) &&
        strstr(caller.dli_fname, "libjack"))
        for (struct timespec left = {0, HOLD_NS}; nanosleep(&left, &left) != 0;)
            continue;
    return (int)syscall(SYS_munmap, address, bytes);
}
