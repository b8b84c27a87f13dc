// SPDX-License-Identifier: GPL-3.0-or-later
// Writes a long, unbroken stretch of a file on a thread of its own, straight to the disk where the
// file system allows it. One thread at a time, never the audio thread.
#pragma once

#include <stddef.h>
#include <sys/types.h>

typedef struct WriteBehind WriteBehind;

// A stretch must start at a multiple of this.
#define WRITE_BEHIND_CHUNK_BYTES ((size_t)2 << 20)

// Nothing else may use the descriptor until the finish. NULL without memory or a thread.
WriteBehind *write_behind_start(int descriptor, off_t position);
// Both give the errno of the first write that has failed so far, or 0.
int write_behind_add(WriteBehind *behind, const void *data, size_t bytes);
// Waits until all is written, and releases it.
int write_behind_finish(WriteBehind *behind);

// pwrite, carried on until all is written. Returns how much was; if that is less, errno says why.
size_t write_all_at(int descriptor, const void *data, size_t bytes, off_t position);
