// SPDX-License-Identifier: GPL-3.0-or-later
// A queue of bytes from one thread to one other, without locks. Reading and writing are safe on
// the audio thread; creating and destroying are not.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct Ring Ring;

Ring *ring_create(size_t capacity_bytes); // at least that large; NULL without memory
void ring_destroy(Ring *ring);

// Writer. All of it, visible at once, or nothing and false.
size_t ring_writable_bytes(const Ring *ring);
bool ring_write(Ring *ring, const void *data, size_t bytes);

// Reader. All of it, or nothing and false. NULL `data` discards.
size_t ring_readable_bytes(const Ring *ring);
bool ring_peek(const Ring *ring, void *data, size_t bytes);
bool ring_read(Ring *ring, void *data, size_t bytes);
