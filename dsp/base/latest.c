// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/latest.h"

#include "dsp/base/memory.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { SLOT_MASK = 3, UNREAD = 4 };

struct Latest {
    size_t slot_bytes;
    unsigned writer_slot, reader_slot;
    atomic_uint spare_slot;
    _Alignas(CACHE_LINE_BYTES) char slots[];
};

Latest *latest_create(size_t value_bytes) {
    const size_t slot_bytes = (value_bytes / CACHE_LINE_BYTES + 1) * CACHE_LINE_BYTES;
    Latest *latest = allocate_aligned(1, sizeof *latest + 3 * slot_bytes);
    if (latest) {
        latest->slot_bytes = slot_bytes;
        latest->reader_slot = 1;
        atomic_init(&latest->spare_slot, 2);
    }
    return latest;
}

void latest_destroy(Latest *latest) {
    free(latest);
}

void *latest_draft(Latest *latest) {
    return latest->slots + latest->writer_slot * latest->slot_bytes;
}

void latest_publish(Latest *latest) {
    latest->writer_slot =
        atomic_exchange(&latest->spare_slot, latest->writer_slot | UNREAD) & SLOT_MASK;
}

bool latest_take(Latest *latest) {
    if (!(atomic_load_explicit(&latest->spare_slot, memory_order_relaxed) & UNREAD))
        return false;
    latest->reader_slot = atomic_exchange(&latest->spare_slot, latest->reader_slot) & SLOT_MASK;
    return true;
}

const void *latest_value(const Latest *latest) {
    return latest->slots + latest->reader_slot * latest->slot_bytes;
}
