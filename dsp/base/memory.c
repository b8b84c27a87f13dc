// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/memory.h"

#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static size_t whole_lines(size_t bytes) {
    return (bytes + CACHE_LINE_BYTES - 1) / CACHE_LINE_BYTES * CACHE_LINE_BYTES;
}

void *allocate_aligned(size_t count, size_t item_bytes) {
    if (item_bytes != 0 && count > SIZE_MAX / 2 / item_bytes)
        return NULL;
    const size_t bytes = whole_lines(count * item_bytes + 1);
    const bool huge = bytes >= HUGE_PAGE_BYTES;
    void *memory;
    if (posix_memalign(&memory, huge ? HUGE_PAGE_BYTES : CACHE_LINE_BYTES, bytes) != 0)
        return NULL;
    if (huge)
        madvise(memory, bytes, MADV_HUGEPAGE); // only a hint, so a refusal does not matter
    return memset(memory, 0, bytes);
}

void memory_keep_some_freed(void) {
    mallopt(M_MMAP_THRESHOLD, (int)HUGE_PAGE_BYTES);
    mallopt(M_TRIM_THRESHOLD, 2 * (int)HUGE_PAGE_BYTES);
}

float **allocate_channels(size_t channels, size_t frames) {
    if (frames > SIZE_MAX / 16 / (channels + 1))
        return NULL;
    const size_t table_bytes = whole_lines(channels * sizeof(float *));
    const size_t channel_bytes = whole_lines(frames * sizeof(float));
    float **table = allocate_aligned(1, table_bytes + channels * channel_bytes);
    for (size_t channel = 0; table && channel < channels; channel++)
        table[channel] = (float *)((char *)table + table_bytes + channel * channel_bytes);
    return table;
}
