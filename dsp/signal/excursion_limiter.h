// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps modelled cones within their travel by turning down the bass, on all channels alike. A cone
// follows a second-order low-pass of its signal. Create and destroy off the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double resonance_hz, resonance_q;
    double full_scale_mm; // the travel for a signal of 1, well below resonance
    double max_mm;
} Cone;

typedef struct {
    double bass_gain; // the least, at 0 Hz
    double travel_mm; // the most, of any cone, after limiting
} ExcursionReport;

typedef struct ExcursionLimiter ExcursionLimiter;

// NULL without memory.
ExcursionLimiter *excursion_limiter_create(const Cone *cone, size_t channels, double rate_hz,
                                           size_t most_frames);
void excursion_limiter_destroy(ExcursionLimiter *limiter);

// How far it looks ahead. Within the limit, this delay is all that it does.
size_t excursion_limiter_latency_frames(double rate_hz);

// samples[channel][frame], finite, in place. A cone that loses its signal coasts on; with
// `may_be_cut` these frames leave room for that, in case a later stage suddenly turns them down.
ExcursionReport excursion_limiter_process(ExcursionLimiter *limiter, float *const *samples,
                                          size_t frames, bool may_be_cut);
// Only the delay, for a limiter that is never to process.
void excursion_limiter_bypass(ExcursionLimiter *limiter, float *const *samples, size_t frames);
