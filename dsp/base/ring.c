// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/ring.h"

#include "dsp/base/memory.h"
#include "dsp/base/sizes.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct Ring {
    size_t capacity_bytes; // a power of two, so the counters may wrap
    _Alignas(CACHE_LINE_BYTES) atomic_size_t written_bytes;
    _Alignas(CACHE_LINE_BYTES) atomic_size_t read_bytes;
    _Alignas(CACHE_LINE_BYTES) char data[];
};

Ring *ring_create(size_t capacity_bytes) {
    capacity_bytes = next_power_of_two(capacity_bytes);
    Ring *ring = allocate_aligned(1, sizeof *ring + capacity_bytes);
    if (ring)
        ring->capacity_bytes = capacity_bytes;
    return ring;
}

void ring_destroy(Ring *ring) {
    free(ring);
}

size_t ring_readable_bytes(const Ring *ring) {
    return atomic_load_explicit(&ring->written_bytes, memory_order_acquire) -
           atomic_load_explicit(&ring->read_bytes, memory_order_acquire);
}

size_t ring_writable_bytes(const Ring *ring) {
    return ring->capacity_bytes - ring_readable_bytes(ring);
}

bool ring_write(Ring *ring, const void *data, size_t bytes) {
    if (ring_writable_bytes(ring) < bytes)
        return false;
    const size_t position = atomic_load_explicit(&ring->written_bytes, memory_order_relaxed);
    const size_t start = position & (ring->capacity_bytes - 1);
    const size_t before_wrap = min_size(bytes, ring->capacity_bytes - start);
    memcpy(ring->data + start, data, before_wrap);
    memcpy(ring->data, (const char *)data + before_wrap, bytes - before_wrap);
    atomic_store_explicit(&ring->written_bytes, position + bytes, memory_order_release);
    return true;
}

bool ring_peek(const Ring *ring, void *data, size_t bytes) {
    if (ring_readable_bytes(ring) < bytes)
        return false;
    if (data) {
        const size_t position = atomic_load_explicit(&ring->read_bytes, memory_order_relaxed);
        const size_t start = position & (ring->capacity_bytes - 1);
        const size_t before_wrap = min_size(bytes, ring->capacity_bytes - start);
        memcpy(data, ring->data + start, before_wrap);
        memcpy((char *)data + before_wrap, ring->data, bytes - before_wrap);
    }
    return true;
}

bool ring_read(Ring *ring, void *data, size_t bytes) {
    if (!ring_peek(ring, data, bytes))
        return false;
    atomic_fetch_add_explicit(&ring->read_bytes, bytes, memory_order_release);
    return true;
}
