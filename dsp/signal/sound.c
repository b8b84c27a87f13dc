// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/sound.h"

#include "dsp/base/memory.h"

#include <stdlib.h>

Sound *sound_create(size_t channels, size_t frames, double rate_hz) {
    Sound *sound = malloc(sizeof *sound);
    if (!sound)
        return NULL;
    *sound = (Sound){channels, frames, rate_hz, allocate_channels(channels, frames)};
    if (!sound->samples) {
        free(sound);
        return NULL;
    }
    return sound;
}

void sound_destroy(Sound *sound) {
    if (sound)
        free(sound->samples);
    free(sound);
}
