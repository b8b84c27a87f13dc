// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/sweep_file.h"

#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <stdint.h>

static const float LOUD_SHARE = 0.01F; // of a channel's peak
static const double SHORTEST_SILENCE_S = 0.01;
static const double MARK_SHARE = 0.25; // of the time for which the longest signal sounds
static const double COPY_LIKENESS = 0.999;

// The frames of silence at one end, counted from `edge` in steps of 1 or -1. Silence may hold
// dither, so its level is taken from its outer half.
static size_t count_silence(const float *edge, long step, float loud, double rate_hz) {
    long quiet = 0, silent = 0;
    while (fabsf(edge[quiet * step]) < loud)
        quiet++;
    float dither = 0;
    for (long i = 0; i < quiet / 2; i++)
        dither = fmaxf(dither, fabsf(edge[i * step]));
    while (silent < quiet && fabsf(edge[silent * step]) <= 2 * dither)
        silent++;
    return (double)silent < SHORTEST_SILENCE_S * rate_hz ? 0 : (size_t)silent;
}

static size_t count_loud(const float *samples, size_t frames, float loud) {
    size_t count = 0;
    for (size_t i = 0; i < frames; i++)
        count += fabsf(samples[i]) >= loud;
    return count;
}

static bool is_copy(const Sound *signal, const SweepLayout *layout, size_t channel) {
    for (size_t i = 0; i < layout->count; i++) {
        const float *const a = signal->samples[layout->turns[i].channel];
        const float *const b = signal->samples[channel];
        double aa = 0, ab = 0, bb = 0;
        for (size_t frame = 0; frame < signal->frames; frame++) {
            aa += (double)a[frame] * a[frame];
            ab += (double)a[frame] * b[frame];
            bb += (double)b[frame] * b[frame];
        }
        if (ab * ab > COPY_LIKENESS * aa * bb)
            return true;
    }
    return false;
}

SweepLayout sweep_file_survey(const Sound *signal) {
    const size_t frames = signal->frames, channels = min_size(signal->channels, MAX_CHANNELS);
    float peaks[MAX_CHANNELS] = {0}, loudest = 0;
    size_t loud_frames[MAX_CHANNELS] = {0}, longest = 0;
    for (size_t channel = 0; channel < channels; channel++) {
        peaks[channel] = samples_peak(signal->samples[channel], frames);
        loudest = fmaxf(loudest, peaks[channel]);
    }
    for (size_t channel = 0; channel < channels; channel++) {
        if (peaks[channel] > LOUD_SHARE * loudest)
            loud_frames[channel] =
                count_loud(signal->samples[channel], frames, LOUD_SHARE * peaks[channel]);
        longest = max_size(longest, loud_frames[channel]);
    }
    SweepLayout layout = {0};
    for (size_t channel = 0; channel < channels; channel++) {
        const float *const samples = signal->samples[channel], loud = LOUD_SHARE * peaks[channel];
        if (loud_frames[channel] == 0)
            continue;
        if ((double)loud_frames[channel] < MARK_SHARE * (double)longest)
            layout.marks++;
        else if (is_copy(signal, &layout, channel))
            layout.copies++;
        else
            layout.turns[layout.count++] = (SweepTurn){
                channel, count_silence(samples, 1, loud, signal->rate_hz),
                frames - count_silence(samples + frames - 1, -1, loud, signal->rate_hz)};
    }
    for (size_t i = 0; i < layout.count; i++)
        for (size_t j = 0; j < i; j++)
            layout.overlapping |= layout.turns[i].first_frame < layout.turns[j].end_frame &&
                                  layout.turns[j].first_frame < layout.turns[i].end_frame;
    return layout;
}

size_t sweep_file_pause_frames(const SweepLayout *layout, size_t index) {
    const size_t end = layout->turns[index].end_frame;
    size_t pause = SIZE_MAX;
    for (size_t i = 0; i < layout->count; i++)
        if (layout->turns[i].first_frame >= end)
            pause = min_size(pause, layout->turns[i].first_frame - end);
    return pause;
}
