// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/samples.h"

#include "dsp/math/lanes.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

ALSO_FOR_AVX2 float samples_peak(const float *samples, size_t count) {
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

ALSO_FOR_AVX2 void samples_raise_peaks(float *restrict peaks, const float *restrict samples,
                                       size_t count) {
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

ALSO_FOR_AVX2 void samples_clip(float *samples, float limit, size_t count) {
    for (size_t i = 0; i < count; i++)
        samples[i] = fabsf(samples[i]) > limit ? copysignf(limit, samples[i]) : samples[i];
}

ALSO_FOR_AVX2 void samples_multiply(float *restrict samples, const float *restrict gains,
                                    size_t count) {
    for (size_t i = 0; i < count; i++)
        samples[i] *= gains[i];
}

ALSO_FOR_AVX2 void samples_add_weighted(float *restrict sum, const float *restrict samples,
                                        const float *restrict gains, size_t count) {
    for (size_t i = 0; i < count; i++)
        sum[i] += samples[i] * gains[i];
}

// Four rows of four floats become four columns.
static inline void transpose(float *const to[HALF_LANES], const float *const from[HALF_LANES]) {
    const HalfLanes a = *(const HalfLanes *)from[0], b = *(const HalfLanes *)from[1];
    const HalfLanes c = *(const HalfLanes *)from[2], d = *(const HalfLanes *)from[3];
    const HalfLanes ab_low = __builtin_shufflevector(a, b, 0, 4, 1, 5);
    const HalfLanes ab_high = __builtin_shufflevector(a, b, 2, 6, 3, 7);
    const HalfLanes cd_low = __builtin_shufflevector(c, d, 0, 4, 1, 5);
    const HalfLanes cd_high = __builtin_shufflevector(c, d, 2, 6, 3, 7);
    *(HalfLanes *)to[0] = __builtin_shufflevector(ab_low, cd_low, 0, 1, 4, 5);
    *(HalfLanes *)to[1] = __builtin_shufflevector(ab_low, cd_low, 2, 3, 6, 7);
    *(HalfLanes *)to[2] = __builtin_shufflevector(ab_high, cd_high, 0, 1, 4, 5);
    *(HalfLanes *)to[3] = __builtin_shufflevector(ab_high, cd_high, 2, 3, 6, 7);
}

static size_t in_fours(size_t count) {
    return count - count % HALF_LANES;
}

void samples_interleave(float *interleaved, const float *const *planar, size_t channels,
                        size_t frames) {
    for (size_t channel = 0; channel < in_fours(channels); channel += HALF_LANES) {
        const float *a = planar[channel], *b = planar[channel + 1];
        const float *c = planar[channel + 2], *d = planar[channel + 3];
        for (size_t frame = 0; frame < in_fours(frames); frame += HALF_LANES) {
            float *to = interleaved + frame * channels + channel;
            transpose((float *[]){to, to + channels, to + 2 * channels, to + 3 * channels},
                      (const float *[]){a + frame, b + frame, c + frame, d + frame});
        }
    }
    for (size_t channel = 0; channel < channels; channel++)
        for (size_t frame = channel < in_fours(channels) ? in_fours(frames) : 0; frame < frames;
             frame++)
            interleaved[frame * channels + channel] = planar[channel][frame];
}

void samples_deinterleave(float *const *planar, const float *interleaved, size_t channels,
                          size_t frames) {
    for (size_t channel = 0; channel < in_fours(channels); channel += HALF_LANES) {
        float *a = planar[channel], *b = planar[channel + 1];
        float *c = planar[channel + 2], *d = planar[channel + 3];
        for (size_t frame = 0; frame < in_fours(frames); frame += HALF_LANES) {
            const float *from = interleaved + frame * channels + channel;
            transpose(
                (float *[]){a + frame, b + frame, c + frame, d + frame},
                (const float *[]){from, from + channels, from + 2 * channels, from + 3 * channels});
        }
    }
    for (size_t channel = 0; channel < channels; channel++)
        for (size_t frame = channel < in_fours(channels) ? in_fours(frames) : 0; frame < frames;
             frame++)
            planar[channel][frame] = interleaved[frame * channels + channel];
}
