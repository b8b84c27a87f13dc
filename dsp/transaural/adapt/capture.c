// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/capture.h"

#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <stdlib.h>
#include <string.h>

#define SILENT_PEAK 1e-4F // -80 dBFS
#define ABSURD_PEAK 1e3F
enum { FLAT_TOP_SAMPLES = 4 };

Capture *capture_create(size_t loudspeakers, size_t block_frames, size_t feed_frames,
                        size_t microphone_frames, double rate_hz) {
    Capture *capture = calloc(1, sizeof *capture);
    if (!capture)
        return NULL;
    *capture = (Capture){.block_frames = block_frames,
                         .programme = sound_create(EARS, 2 * block_frames, rate_hz),
                         .feeds = sound_create(loudspeakers, feed_frames, rate_hz),
                         .microphones = sound_create(EARS, microphone_frames, rate_hz),
                         .pending = sound_create(loudspeakers + 2 * EARS, block_frames, rate_hz)};
    if (capture->programme && capture->feeds && capture->microphones && capture->pending)
        return capture;
    capture_destroy(capture);
    return NULL;
}

void capture_destroy(Capture *capture) {
    if (!capture)
        return;
    sound_destroy(capture->programme);
    sound_destroy(capture->feeds);
    sound_destroy(capture->microphones);
    sound_destroy(capture->pending);
    free(capture);
}

// At full scale, or flat on top: a preamplifier may clip below the converter's range.
static bool is_clipped(const float *samples, size_t frames, float peak) {
    size_t at_peak = 0;
    for (size_t frame = 0; frame < frames; frame++)
        at_peak += fabsf(samples[frame]) >= 0.999999F * peak;
    return (peak > 0.995F && peak <= 1) || (peak > 0.01F && at_peak >= FLAT_TOP_SAMPLES);
}

// Moves the pending block of these channels into a sound. Returns its peak.
static float append(Sound *sound, float *const *blocks, size_t frames, bool *invalid,
                    bool *clipped) {
    float loudest = 0;
    for (size_t channel = 0; channel < sound->channels; channel++) {
        float *samples = sound->samples[channel], *newest = samples + sound->frames - frames;
        const float peak = samples_peak(blocks[channel], frames);
        memmove(samples, samples + frames, (sound->frames - frames) * sizeof *samples);
        if (peak < ABSURD_PEAK) {
            memcpy(newest, blocks[channel], frames * sizeof *samples);
            loudest = fmaxf(loudest, peak);
        } else {
            memset(newest, 0, frames * sizeof *samples);
            *invalid = true;
        }
        if (clipped)
            *clipped |= is_clipped(newest, frames, peak);
    }
    return loudest;
}

static BlockFaults finish_block(Capture *capture) {
    float *const *programme = capture->pending->samples, *const *feeds = programme + EARS;
    const size_t frames = capture->block_frames;
    BlockFaults faults = {0};
    const float programme_peak =
        append(capture->programme, programme, frames, &faults.invalid, NULL);
    const float feed_peak = append(capture->feeds, feeds, frames, &faults.invalid, NULL);
    append(capture->microphones, feeds + capture->feeds->channels, frames, &faults.invalid,
           &faults.clipping);
    faults.silent = fminf(programme_peak, feed_peak) < SILENT_PEAK;
    capture->pending_frames = 0;
    return faults;
}

static const float *channel_of(const LoopSignals *signals, size_t loudspeakers, size_t channel) {
    if (channel < EARS)
        return signals->programme[channel];
    if (channel < EARS + loudspeakers)
        return signals->feeds[channel - EARS];
    return signals->microphones[channel - EARS - loudspeakers];
}

bool capture_take(Capture *capture, const LoopSignals *signals, size_t *done, BlockFaults *faults) {
    const size_t frames =
        min_size(signals->frames - *done, capture->block_frames - capture->pending_frames);
    for (size_t channel = 0; channel < capture->pending->channels; channel++)
        memcpy(capture->pending->samples[channel] + capture->pending_frames,
               channel_of(signals, capture->feeds->channels, channel) + *done,
               frames * sizeof(float));
    *done += frames;
    capture->pending_frames += frames;
    if (capture->pending_frames < capture->block_frames)
        return false;
    *faults = finish_block(capture);
    return true;
}
