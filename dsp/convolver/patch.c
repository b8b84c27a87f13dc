#include "dsp/convolver/patch.h"

#include "dsp/core/units.h"

#include <string.h>

#define EDGE_FRAMES 128

void patch_begin(Patch *patch, size_t channels, bool missing) {
    if (missing && !patch->in_gap) {
        memcpy(patch->held, patch->last, channels * sizeof(float));
        patch->decay_left = patch->rise_left = EDGE_FRAMES;
    }
    patch->in_gap = missing;
}

// Falls smoothly from 1 to 0 as `frame` uses up the frames that were left.
static float remainder_at(size_t frames_left, size_t frame) {
    const float left = frame < frames_left ? (float)(frames_left - frame) / EDGE_FRAMES : 0;
    return left * left * (3 - 2 * left);
}

void patch_add(Patch *patch, size_t channel, float *sum, const float *samples, size_t frames) {
    // The depth of a gap costs nothing: a late worker means that time is short.
    const size_t audible = patch->in_gap ? min_size(frames, patch->decay_left + 1) : frames;
    float sample = 0;
    for (size_t frame = 0; frame < audible; frame++) {
        sample = patch->held[channel] * remainder_at(patch->decay_left, frame);
        if (!patch->in_gap)
            sample += samples[frame] * (1 - remainder_at(patch->rise_left, frame));
        sum[frame] += sample;
    }
    patch->last[channel] = sample;
}

void patch_end(Patch *patch, size_t frames) {
    patch->decay_left -= min_size(patch->decay_left, frames);
    if (!patch->in_gap)
        patch->rise_left -= min_size(patch->rise_left, frames);
}
