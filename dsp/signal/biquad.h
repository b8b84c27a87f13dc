// SPDX-License-Identifier: GPL-3.0-or-later
// Second-order recursive filters: their designs, and cascades of them for many channels. All is in
// double precision, since a float's rounding shows at -60 dB in a filter at 20 Hz.
#pragma once

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

// (b0 + b1/z + b2/z^2) / (1 + a1/z + a2/z^2)
typedef struct {
    double b0, b1, b2, a1, a2;
} Biquad;

#define BIQUAD_IDENTITY ((Biquad){.b0 = 1})

typedef enum {
    BIQUAD_LOWPASS,
    BIQUAD_HIGHPASS,
    BIQUAD_BANDPASS, // 0 dB at its centre
    BIQUAD_NOTCH,
    BIQUAD_ALLPASS,
    BIQUAD_PEAK,
    BIQUAD_LOWSHELF, // half its dB at the frequency
    BIQUAD_HIGHSHELF,
} BiquadKind;

// Designs and responses: any thread. A design's frequency is above 0 and under half the rate.

// As in Bristow-Johnson, "Cookbook formulae for audio EQ biquad filter coefficients". Only peaks
// and shelves use `gain_db`.
Biquad biquad_design(BiquadKind kind, double frequency_hz, double gain_db, double q,
                     double rate_hz);

// Cuts, BIQUAD_LOWPASS or BIQUAD_HIGHPASS. Each fills (order + 1) / 2 stages and returns that
// count.
size_t biquad_butterworth(Biquad *stages, BiquadKind kind, size_t order, double frequency_hz,
                          double rate_hz);
// The order is even. The two cuts add up to an all-pass; at orders 2, 6... with one inverted.
size_t biquad_linkwitz_riley(Biquad *stages, BiquadKind kind, size_t order, double frequency_hz,
                             double rate_hz);

// Of stages[count] in series.
double complex biquad_response(const Biquad *stages, size_t count, double frequency_hz,
                               double rate_hz);
bool biquad_is_stable(Biquad stage);
// How long stable stages in series take to die away by `fall_db` > 0. Errs on the long side.
size_t biquad_ring_frames(const Biquad *stages, size_t count, double fall_db);

// Filters one whole signal in place, from rest. Any thread.
void biquad_filter(Biquad stage, float *samples, size_t count);

// Each channel has its own stages, and several channels are computed at once. Create and destroy
// off the audio thread; the rest is for any one thread.
typedef struct BiquadCascade BiquadCascade;

// It starts by passing all unchanged. NULL without memory.
BiquadCascade *biquad_cascade_create(size_t channels, size_t max_stages);
void biquad_cascade_destroy(BiquadCascade *cascade);

// At once, with no fade, and keeping what rings. `count` is at most max_stages.
void biquad_cascade_set(BiquadCascade *cascade, size_t channel, const Biquad *stages, size_t count);
// Forgets what rings.
void biquad_cascade_reset(BiquadCascade *cascade);

// inputs[channel][frame] to outputs[channel][frame], which it overwrites. A channel's output may be
// its input. A NULL input is silence, and a NULL output is dropped.
void biquad_cascade_process(BiquadCascade *cascade, const float *const *inputs,
                            float *const *outputs, size_t frames);
