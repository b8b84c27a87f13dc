// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/pages.h"

#include "dsp/base/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25 // since Linux 6.1; older kernels do the same in the background
#endif

float *pages_allocate(size_t floats, size_t *total_bytes) {
    *total_bytes += floats * sizeof(float);
    return allocate_aligned(floats, sizeof(float));
}

// All advice is only a hint, so a refusal does not matter.
float *pages_reserve(size_t floats, size_t *total_bytes) {
    const size_t bytes = floats * sizeof(float);
    if (bytes < HUGE_PAGE_BYTES)
        return pages_allocate(floats, total_bytes);
    *total_bytes += bytes;
    void *memory;
    if (posix_memalign(&memory, HUGE_PAGE_BYTES, bytes) != 0)
        return NULL;
    madvise(memory, bytes, MADV_NOHUGEPAGE);
    return memory;
}

void pages_settle(float *samples, size_t floats) {
    const size_t bytes = floats * sizeof(float) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
    if (bytes > 0 && madvise(samples, bytes, MADV_HUGEPAGE) == 0)
        madvise(samples, bytes, MADV_COLLAPSE);
}

void pages_discard(float *samples, size_t floats) {
    const size_t page_bytes = (size_t)sysconf(_SC_PAGESIZE), bytes = floats * sizeof(float);
    const size_t lead_bytes = -(uintptr_t)samples % page_bytes;
    if (bytes >= lead_bytes + page_bytes)
        madvise((char *)samples + lead_bytes, (bytes - lead_bytes) / page_bytes * page_bytes,
                MADV_DONTNEED);
}
