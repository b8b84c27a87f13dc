// SPDX-License-Identifier: GPL-3.0-or-later
// Clocks, in seconds from an arbitrary start. Any thread.
#pragma once

#include <time.h>

static inline double clock_read_s(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline double clock_now_s(void) {
    return clock_read_s(CLOCK_MONOTONIC);
}

// A deadline for a timed wait on that clock.
static inline struct timespec clock_from_now(clockid_t clock, double wait_s) {
    struct timespec now;
    clock_gettime(clock, &now);
    const long long nanoseconds = now.tv_nsec + (long long)(wait_s * 1e9);
    return (struct timespec){now.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
}
