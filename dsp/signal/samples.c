// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/samples.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

float samples_peak(const float *samples, size_t count) {
    // Magnitudes order as their bits do, with infinity and NaN on top; and integers vectorise.
    int32_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        int32_t bits;
        memcpy(&bits, &samples[i], sizeof bits);
        bits &= INT32_MAX;
        largest = bits > largest ? bits : largest;
    }
    float peak;
    memcpy(&peak, &largest, sizeof peak);
    return peak;
}

void samples_raise_peaks(float *restrict peaks, const float *restrict samples, size_t count) {
    for (size_t i = 0; i < count; i++)
        peaks[i] = fabsf(samples[i]) > peaks[i] ? fabsf(samples[i]) : peaks[i];
}

size_t samples_sanitise(float *samples, size_t count) {
    if (samples_peak(samples, count) <= SAMPLE_LIMIT)
        return 0;
    size_t replaced = 0;
    for (size_t i = 0; i < count; i++) {
        if (!(fabsf(samples[i]) <= SAMPLE_LIMIT)) {
            samples[i] = 0;
            replaced++;
        }
    }
    return replaced;
}

void samples_clip(float *samples, float limit, size_t count) {
    for (size_t i = 0; i < count; i++)
        samples[i] = fabsf(samples[i]) > limit ? copysignf(limit, samples[i]) : samples[i];
}

void samples_multiply(float *restrict samples, const float *restrict gains, size_t count) {
    for (size_t i = 0; i < count; i++)
        samples[i] *= gains[i];
}

void samples_add_weighted(float *restrict sum, const float *restrict samples,
                          const float *restrict gains, size_t count) {
    for (size_t i = 0; i < count; i++)
        sum[i] += samples[i] * gains[i];
}

void samples_interleave(float *interleaved, const float *const *planar, size_t channels,
                        size_t frames) {
    for (size_t channel = 0; channel < channels; channel++)
        for (size_t frame = 0; frame < frames; frame++)
            interleaved[frame * channels + channel] = planar[channel][frame];
}

void samples_deinterleave(float *const *planar, const float *interleaved, size_t channels,
                          size_t frames) {
    for (size_t channel = 0; channel < channels; channel++)
        for (size_t frame = 0; frame < frames; frame++)
            planar[channel][frame] = interleaved[frame * channels + channel];
}
