// SPDX-License-Identifier: GPL-3.0-or-later
// A filter's response on a grid several times finer than its length needs, in single precision.
// Each *comb* is one complex transform, tuned up by part of a bin, of the filter folded to a length
// that stays in the nearest cache. With their mirror images the combs fill the grid evenly.
// Never on the audio thread; one thread at a time for each object.
#pragma once

#include "dsp/math/lanes.h"

#include <complex.h>
#include <stdbool.h>

typedef struct {
    Lanes real, imaginary;
} ComplexLanes;

typedef struct {
    size_t taps, folds, comb_bins; // taps = folds * comb_bins
    size_t density;
    size_t combs, groups;      // in use; groups of LANES bins, in a spectrum
    ComplexLanes *tunings;     // [groups]
    float complex *fold_turns; // [comb][fold]: the tuning where a fold starts
    Lanes *points;             // for FFTW, in and out
    void *forward_plan, *inverse_plan;
} CombFft;

size_t comb_fft_taps_for(size_t at_least);
// The grid has 2 * `density` points for each tap. NULL without memory.
CombFft *comb_fft_create(size_t at_least_taps, size_t density);
void comb_fft_destroy(CombFft *fft);

// With an odd density, the first bins are by themselves an even grid of two points for each tap.
// While it is coarse, a spectrum has only those.
void comb_fft_set_coarse(CombFft *fft, bool coarse);

// As a share of the Nyquist frequency. The bins are in no order.
double comb_fft_frequency(const CombFft *fft, size_t bin);

// samples[taps] to spectrum[groups].
void comb_fft_forward(CombFft *fft, const float *samples, ComplexLanes *spectrum);
// The first `taps` of the real signal that has this spectrum.
void comb_fft_inverse(CombFft *fft, const ComplexLanes *spectrum, float *samples);
