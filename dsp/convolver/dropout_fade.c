// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/dropout_fade.h"

#include "dsp/math/units.h"

#include <string.h>

#define EDGE_FRAMES 128

void dropout_fade_begin(DropoutFade *fade, size_t channels, bool missing) {
    if (missing && !fade->in_gap) {
        memcpy(fade->held, fade->last, channels * sizeof(float));
        fade->decay_left = fade->rise_left = EDGE_FRAMES;
    }
    fade->in_gap = missing;
}

// Falls smoothly from 1 to 0 as `frame` uses up the frames that were left.
static float remainder_at(size_t frames_left, size_t frame) {
    const float left = frame < frames_left ? (float)(frames_left - frame) / EDGE_FRAMES : 0;
    return left * left * (3 - 2 * left);
}

void dropout_fade_add(DropoutFade *fade, size_t channel, float *sum, const float *samples,
                      size_t frames) {
    // The depth of a gap costs nothing: a late worker means that time is short.
    const size_t audible = fade->in_gap ? min_size(frames, fade->decay_left + 1) : frames;
    float sample = 0;
    for (size_t frame = 0; frame < audible; frame++) {
        sample = fade->held[channel] * remainder_at(fade->decay_left, frame);
        if (!fade->in_gap)
            sample += samples[frame] * (1 - remainder_at(fade->rise_left, frame));
        sum[frame] += sample;
    }
    fade->last[channel] = sample;
}

void dropout_fade_end(DropoutFade *fade, size_t frames) {
    fade->decay_left -= min_size(fade->decay_left, frames);
    if (!fade->in_gap)
        fade->rise_left -= min_size(fade->rise_left, frames);
}
