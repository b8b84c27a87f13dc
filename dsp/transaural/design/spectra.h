// SPDX-License-Identifier: GPL-3.0-or-later
// The spectra of every path of a filter matrix. Never on the audio thread.
#pragma once

#include "dsp/acoustics/response.h"
#include "dsp/math/fft.h"
#include "dsp/math/hermitian.h"

typedef struct {
    size_t first, end;
} BinRange;

// [(input * outputs + output) * bins + bin]; paths longer than the transform are cut. NULL without
// memory; release with free.
double complex *spectra_of(const FilterMatrix *matrix, RealFft *fft);

// The bins of a transform of `size` points that lie in the band; at least one.
BinRange band_bins(Band band, size_t size, double rate_hz);

double mean_power(const double complex *spectrum, BinRange bins);

// 1 in the band, falling to 0 over half an octave below it and a quarter above.
double band_presence(Band band, double frequency_hz);
// The part of the band's bins within a sixth of an octave of this one, or of the band's nearer end.
BinRange third_octave_around(double bin, BinRange band);
