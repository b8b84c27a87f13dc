// SPDX-License-Identifier: GPL-3.0-or-later
// Allocation for signal buffers. Any thread but the audio thread.
#pragma once

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CACHE_LINE_BYTES 64
#define HUGE_PAGE_BYTES ((size_t)2 << 20)

// Zeroed, with every page touched, and aligned for any vector. A large array lies on huge pages,
// which are quicker to touch and to read. NULL on failure; release with free.
void *allocate_aligned(size_t count, size_t item_bytes);

// Once, at the start. Some freed memory then stays with the program: soxr and the designers take
// and free the same megabyte many times over, and fresh pages cost as much as their work.
void memory_keep_some_freed(void);

// [channel][frame], zeroed, each channel aligned. NULL on failure; one free releases it all.
float **allocate_channels(size_t channels, size_t frames);
