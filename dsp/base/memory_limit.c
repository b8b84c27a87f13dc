// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/memory_limit.h"

#include "dsp/base/limits.h"
#include "dsp/base/memory.h"

#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#define KIB 1024.0
#define MIB (KIB * KIB)
#define GIB (KIB * MIB)
#define NEGLIGIBLE_BYTES 65536
// Left for stacks and for libraries that abort when an allocation fails.
#define RESERVE_BYTES (16 * MIB)

// The number after `label` at the start of a line of a kernel file; NaN where there is none.
static double kernel_number(const char *path, const char *label) {
    FILE *file = fopen(path, "re");
    if (!file)
        return NAN;
    double number = NAN;
    char line[256];
    while (isnan(number) && fgets(line, sizeof line, file)) {
        if (strncmp(line, label, strlen(label)) != 0)
            continue;
        char *digits = line + strlen(label), *end = NULL;
        const double found = strtod(digits, &end);
        number = end == digits ? NAN : found;
    }
    fclose(file);
    return number;
}

static double own_bytes(const char *label) {
    return fmax(KIB * kernel_number("/proc/self/status", label), 0);
}

static double resource_limit_bytes(int resource) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return NAN;
    return (double)limit.rlim_cur;
}

// The tightest limit from a control group up to the root. Shortens `group`.
static double group_limit_bytes(const char *mount, char *group, const char *file_name) {
    double limit = NAN;
    for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
        *end = '\0';
        char path[2 * PATH_MAX];
        snprintf(path, sizeof path, "%s%s/%s", mount, group, file_name);
        limit = fmin(limit, kernel_number(path, ""));
    }
    return limit;
}

static double control_group_limit_bytes(void) {
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file)
        return NAN;
    double limit = NAN;
    char line[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        char *version_1 = strstr(line, ":memory:");
        if (version_1)
            limit = fmin(limit,
                         group_limit_bytes("/sys/fs/cgroup/memory", version_1 + strlen(":memory:"),
                                           "memory.limit_in_bytes"));
        else if (strncmp(line, "0::", 3) == 0)
            limit = fmin(limit, group_limit_bytes("/sys/fs/cgroup", line + 3, "memory.max"));
    }
    fclose(file);
    return limit;
}

typedef struct {
    char text[32];
} Amount;

static Amount amount(double bytes) {
    Amount result;
    if (bytes >= GIB)
        snprintf(result.text, sizeof result.text, "%.1f GiB", bytes / GIB);
    else
        snprintf(result.text, sizeof result.text, "%.1f MiB", fmax(bytes, 0) / MIB);
    return result;
}

bool memory_check(size_t bytes, const char *what, Error *error) {
    if (bytes <= NEGLIGIBLE_BYTES)
        return true;
    const double held = own_bytes("VmRSS:");
    const struct {
        double room_bytes; // NaN: no such limit
        const char *cause;
    } limits[] = {
        {(double)MAX_MEMORY_BYTES - held, "Hedron's memory limit leaves"},
        {resource_limit_bytes(RLIMIT_AS) - own_bytes("VmSize:"), "the limit of ulimit -v leaves"},
        {resource_limit_bytes(RLIMIT_DATA) - own_bytes("VmData:"), "the limit of ulimit -d leaves"},
        {control_group_limit_bytes() - held, "the control group's limit leaves"},
        {KIB * kernel_number("/proc/meminfo", "MemAvailable:"), "this machine's free memory is"},
    };
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        if ((double)bytes > limits[i].room_bytes - RESERVE_BYTES)
            return error_set(error,
                             "%s would take %s of memory, but %s %s; use fewer channels or a "
                             "shorter length",
                             what, amount((double)bytes).text, limits[i].cause,
                             amount(limits[i].room_bytes - RESERVE_BYTES).text);
    return true;
}

size_t memory_for_floats(size_t a, size_t b) {
    return b != 0 && a > SIZE_MAX / sizeof(float) / b ? SIZE_MAX : a * b * sizeof(float);
}
