// SPDX-License-Identifier: GPL-3.0-or-later
// Low-pass IIR filters of nearly constant, fractional delay: H = h P1 P2 / Q, from section 2 of
// Matsumoto and Nishikawa, "Wavefront Synthesis Using Wideband Constant Delay IIR Filters".
// Frequencies are in cycles a sample and delays in samples. Never on the audio thread.
#pragma once

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

#define DELAY_FILTER_POLES 4
#define DELAY_FILTER_MAX_ZEROS 9
// The delay is maximally flat here.
#define DELAY_FILTER_CENTRE 0.23
// The delay stays within 0.1 sample up to here, and the amplitude has fallen to a half.
#define DELAY_FILTER_BANDWIDTH 0.358

typedef struct {
    double pole_delay;    // tau_0, in (-0.5, 0]
    size_t nyquist_zeros; // n_z
    double real_zero;     // z_r, in (-1, 0)
    size_t order;         // M, of the numerator; the whole delay is M / 2 + tau_0
    double numerator[DELAY_FILTER_MAX_ZEROS + 1];
    double denominator[DELAY_FILTER_POLES + 1]; // starts with 1
} DelayFilter;

// How a filter and a whole number of samples make up an advance (eq. 28 and 29).
typedef struct {
    long whole_samples; // L
    double pole_delay;  // tau_0
    bool odd_order;     // gives half a sample more
} AdvanceSplit;

AdvanceSplit advance_split(double advance_samples);

// False without memory.
bool delay_filter_design(double pole_delay, bool odd_order, DelayFilter *filter);

// The whole samples that the numerator delays by, which the paper takes off again: ceil(M / 2).
static inline size_t delay_filter_lead_samples(const DelayFilter *filter) {
    return (filter->order + 1) / 2;
}

double complex delay_filter_response(const DelayFilter *filter, double frequency);
void delay_filter_impulse_response(const DelayFilter *filter, double *samples, size_t count);
