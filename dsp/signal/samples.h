// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on blocks of samples. Any thread, the audio thread too.
#pragma once

#include <stddef.h>

// The largest magnitude; not finite if any sample is not.
float samples_peak(const float *samples, size_t count);
// peaks[i] = max(peaks[i], |samples[i]|)
void samples_raise_peaks(float *peaks, const float *samples, size_t count);

// Replaces what is not finite, or larger than any signal could be, by zero. Returns how many.
size_t samples_sanitise(float *samples, size_t count);
void samples_clip(float *samples, float limit, size_t count);

void samples_multiply(float *samples, const float *gains, size_t count);
// sum[i] += samples[i] * gains[i]
void samples_add_weighted(float *sum, const float *samples, const float *gains, size_t count);

// Between planar[channel][frame] and interleaved[frame * channels + channel].
void samples_interleave(float *interleaved, const float *const *planar, size_t channels,
                        size_t frames);
void samples_deinterleave(float *const *planar, const float *interleaved, size_t channels,
                          size_t frames);

// Above this a sample is garbage, even in a file scaled for 16-bit integers.
#define SAMPLE_LIMIT 1e6F
