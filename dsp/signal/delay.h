// SPDX-License-Identifier: GPL-3.0-or-later
// A delay of whole frames for several channels. Create and destroy off the audio thread.
#pragma once

#include <stddef.h>

typedef struct Delay Delay;

Delay *delay_create(size_t channels, size_t delay_frames); // at least 1; NULL without memory
void delay_destroy(Delay *delay);

// samples[channel][frame], in place. NULL channels are passed over.
void delay_process(Delay *delay, float *const *samples, size_t frames);
