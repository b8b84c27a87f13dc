// SPDX-License-Identifier: GPL-3.0-or-later
// A whole multichannel signal in memory. Create and destroy off the audio thread.
#pragma once

#include <stddef.h>

typedef struct {
    size_t channels, frames;
    double rate_hz;
    float **samples; // [channel][frame]
} Sound;

Sound *sound_create(size_t channels, size_t frames, double rate_hz); // silent; NULL without memory
void sound_destroy(Sound *sound);
