// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/gap_fade.h"

#include "dsp/math/units.h"

#include <string.h>

#define EDGE_FRAMES 128

void gap_fade_begin(GapFade *gap_fade, size_t channels, bool missing) {
    if (missing && !gap_fade->in_gap) {
        memcpy(gap_fade->held, gap_fade->last, channels * sizeof(float));
        gap_fade->decay_left = gap_fade->rise_left = EDGE_FRAMES;
    }
    gap_fade->in_gap = missing;
}

// Falls smoothly from 1 to 0 as `frame` uses up the frames that were left.
static float remainder_at(size_t frames_left, size_t frame) {
    const float left = frame < frames_left ? (float)(frames_left - frame) / EDGE_FRAMES : 0;
    return left * left * (3 - 2 * left);
}

void gap_fade_add(GapFade *gap_fade, size_t channel, float *sum, const float *samples,
                  size_t frames) {
    // The depth of a gap costs nothing: a late worker means that time is short.
    const size_t audible = gap_fade->in_gap ? min_size(frames, gap_fade->decay_left + 1) : frames;
    float sample = 0;
    for (size_t frame = 0; frame < audible; frame++) {
        sample = gap_fade->held[channel] * remainder_at(gap_fade->decay_left, frame);
        if (!gap_fade->in_gap)
            sample += samples[frame] * (1 - remainder_at(gap_fade->rise_left, frame));
        sum[frame] += sample;
    }
    gap_fade->last[channel] = sample;
}

void gap_fade_end(GapFade *gap_fade, size_t frames) {
    gap_fade->decay_left -= min_size(gap_fade->decay_left, frames);
    if (!gap_fade->in_gap)
        gap_fade->rise_left -= min_size(gap_fade->rise_left, frames);
}
