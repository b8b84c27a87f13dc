// SPDX-License-Identifier: GPL-3.0-or-later
// Refuses large allocations before they are made, since Linux grants more memory than it has and
// then kills the program. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

// Whether `bytes` more fit, beside what the program holds already, within MAX_MEMORY_BYTES, the
// machine's free memory, the control group's limit and `ulimit -v` and `-d`. The error reads
// "WHAT would take 3.1 GiB of memory, but ...".
bool memory_check(size_t bytes, const char *what, Error *error);

// The size of a * b floats, or SIZE_MAX where that overflows.
size_t memory_for_floats(size_t a, size_t b);
