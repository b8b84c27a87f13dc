// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/excerpt.h"

void excerpt_copy(const Sound *sound, size_t channel, long first_frame, size_t frames, float *to) {
    for (size_t i = 0; i < frames; i++) {
        const long frame = first_frame + (long)i;
        to[i] = frame >= 0 && frame < (long)sound->frames ? sound->samples[channel][frame] : 0;
    }
}

Sound *excerpt_create(const Sound *sound, long first_frame, size_t frames) {
    Sound *const excerpt = sound_create(sound->channels, frames, sound->rate_hz);
    for (size_t channel = 0; excerpt && channel < sound->channels; channel++)
        excerpt_copy(sound, channel, first_frame, frames, excerpt->samples[channel]);
    return excerpt;
}
