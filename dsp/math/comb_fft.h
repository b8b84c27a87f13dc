// SPDX-License-Identifier: GPL-3.0-or-later
// A filter's response on a grid several times finer than its length needs, in single precision.
// Each *comb* is one complex transform of the filter's own length, tuned up by part of a bin. With
// their mirror images the combs fill the grid evenly, at a quarter of the cost of a padded RealFft.
// Never on the audio thread; one thread at a time for each object.
#pragma once

#include "dsp/math/lanes.h"

typedef struct {
    Lanes real, imaginary;
} ComplexLanes;

typedef struct {
    size_t taps, combs; // the grid has 2 * combs points for each tap
    size_t groups;      // of LANES bins, in a spectrum
    ComplexLanes *tunings;
    Lanes *points; // for FFTW, in and out
    void *forward_plan, *inverse_plan;
} CombFft;

size_t comb_fft_taps_for(size_t at_least);
CombFft *comb_fft_create(size_t taps, size_t combs); // NULL without memory
void comb_fft_destroy(CombFft *fft);

// As a share of the Nyquist frequency. The bins are in no order.
double comb_fft_frequency(const CombFft *fft, size_t bin);

// samples[taps] to spectrum[groups].
void comb_fft_forward(CombFft *fft, const float *samples, ComplexLanes *spectrum);
// The first `taps` of the real signal that has this spectrum.
void comb_fft_inverse(CombFft *fft, const ComplexLanes *spectrum, float *samples);
