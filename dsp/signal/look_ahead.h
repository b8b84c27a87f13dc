// SPDX-License-Identifier: GPL-3.0-or-later
// Lets a Limiter see the peaks between samples, and turn down smoothly before they come. The caller
// delays the signal. All but creating and destroying is for one thread, which may be the audio
// thread, and takes one period.
#pragma once

#include "dsp/signal/limiter.h"

// Finding the peaks between samples takes half of this.
enum { MIN_LOOK_AHEAD_FRAMES = 32 };

typedef struct LookAhead LookAhead;

// With no `ahead_frames` it sees the samples alone, and turns down at once.
LookAhead *look_ahead_create(size_t channels, size_t period_frames, size_t ahead_frames); // or NULL
void look_ahead_destroy(LookAhead *look_ahead);

// As samples_raise_peaks, with the true peaks of one channel, where they may near the ceiling.
void look_ahead_raise_peaks(LookAhead *look_ahead, const Limiter *limiter, size_t channel,
                            float *peaks, const float *samples);
// As limiter_gains_from_peaks on such peaks, for the signal of `ahead_frames` ago.
float look_ahead_gains(LookAhead *look_ahead, Limiter *limiter, float *peaks_then_gains);
