// SPDX-License-Identifier: GPL-3.0-or-later
// The method of Hamasaki's thesis, "Sound Field Reproduction System Focused on CrossCorrelation of
// Cross-Talk Components". Four NLMS filters h_ij learn to recover feed i from microphone j
// (eq. 3.10 to 3.16). Each loudspeaker gets one filter, a mix of two of them (eq. 3.19 and 3.20).
// Never on the audio thread.
#pragma once

#include "dsp/acoustics/head.h"

typedef struct {
    double alpha;    // the step size
    bool a_weighted; // chapter 4's weighting of the error
} CrossCorrelationTuning;

#define CROSSCORRELATION_ALPHA 0.05
#define CROSSCORRELATION_W1 0.35
#define CROSSCORRELATION_W2 0.25

typedef struct CrossCorrelation CrossCorrelation;

// Each inverse starts as a pure delay of `delay_frames` < `taps`. NULL without memory.
CrossCorrelation *crosscorrelation_create(size_t taps, size_t delay_frames, double rate_hz);
void crosscorrelation_destroy(CrossCorrelation *crosscorrelation);

// Path (i, j) is h_ij.
const FilterMatrix *crosscorrelation_inverses(const CrossCorrelation *crosscorrelation);
void crosscorrelation_copy_inverses(const CrossCorrelation *crosscorrelation,
                                    FilterMatrix *inverses);
// Takes inverses of the same length; NULL starts afresh.
void crosscorrelation_set_inverses(CrossCorrelation *crosscorrelation,
                                   const FilterMatrix *inverses);

// One frame. The caller delays the feeds by the loop's delay and the modelling delay.
void crosscorrelation_learn(CrossCorrelation *crosscorrelation,
                            const CrossCorrelationTuning *tuning, const float feeds[EARS],
                            const float microphones[EARS]);

// Writes the two filters into paths (0, 0) and (1, 1) of `filters`, which are as long.
void crosscorrelation_mix(const FilterMatrix *inverses, const double weights[EARS],
                          FilterMatrix *filters);

// Eq. 4.1: A-weighting in decibels, moved and scaled to run from 0 at 20 Hz to 1 at 1 kHz.
double crosscorrelation_error_weight(double frequency_hz);
