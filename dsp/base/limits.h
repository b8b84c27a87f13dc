// SPDX-License-Identifier: GPL-3.0-or-later
// The largest things Hedron takes. Anything larger is refused before its memory is taken.
#pragma once

#include <stddef.h>

#define MAX_CHANNELS 1024
#define MAX_TAPS ((size_t)1 << 24)
#define MAX_SECTIONS 1024
#define MIN_PERIOD_FRAMES 16
#define MAX_PERIOD_FRAMES 8192
#define MIN_RATE_HZ 4000
#define MAX_RATE_HZ 768000
#define MAX_MEMORY_BYTES ((unsigned long long)16 << 30) // of the whole program, filters included
#define MAX_LINE_BYTES ((size_t)1 << 20)
#define MAX_TEXT_BYTES ((size_t)1 << 29)
#define MAX_SECTION_KEYS 1024
