// SPDX-License-Identifier: GPL-3.0-or-later
// Large arrays of floats and the pages under them. Any thread but the audio thread.
#pragma once

#include <stddef.h>

// Each returns aligned memory or NULL, and adds its size to `*total_bytes`. Release with free.
// As allocate_aligned.
float *pages_allocate(size_t floats, size_t *total_bytes);
// Not initialised, and taking room only as it is written. Call pages_settle once all of it is.
float *pages_reserve(size_t floats, size_t *total_bytes);
void pages_settle(float *samples, size_t floats);

// Gives the whole pages within an array back to the system. Their values are lost.
void pages_discard(float *samples, size_t floats);
