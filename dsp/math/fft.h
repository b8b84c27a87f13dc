// SPDX-License-Identifier: GPL-3.0-or-later
// Real transforms. One thread at a time for each object.
#pragma once

#include "dsp/math/lanes.h"

#include <complex.h>
#include <stddef.h>

// In double precision, for design and analysis. Never on the audio thread.
typedef struct {
    size_t size, bins;        // bins = size / 2 + 1
    double *time;             // [size]
    double complex *spectrum; // [bins]
    void *forward_plan, *inverse_plan;
} RealFft;

RealFft *real_fft_create(size_t size); // NULL without memory
void real_fft_destroy(RealFft *fft);

// time -> spectrum, unscaled.
void real_fft_forward(RealFft *fft);
// The same after copying `count` <= size samples into `time` and zeroing the rest.
void real_fft_forward_from(RealFft *fft, const float *samples, size_t count);
// spectrum -> time, scaled by 1 / size. Destroys the spectrum.
void real_fft_inverse(RealFft *fft);

// The next size with no prime factor above 5.
size_t fft_fast_size(size_t at_least);

// FFTW's planners are not thread-safe until this is called. Call it before making any plan.
void fft_lock_planners(void);
// Two single-precision plans, of which either may be NULL.
void fft_destroy_float_plans(void *forward, void *inverse);

// Single-precision spectra, laid out so that products of them vectorise. All but creating,
// allocating and destroying is safe on the audio thread.

// A spectrum is an array of these, FloatFft.groups long.
typedef struct {
    HalfLanes real, imaginary;
} BinGroup;

typedef struct {
    size_t size, bins, groups;
    float *time; // [size]
    float *interleaved;
    void *forward_plan, *inverse_plan;
} FloatFft;

// Of the next power of two. NULL without memory.
FloatFft *float_fft_create(size_t at_least);
void float_fft_destroy(FloatFft *fft);

// `count` zeroed spectra, one after another. NULL without memory; release with free.
BinGroup *float_fft_allocate(const FloatFft *fft, size_t count);

// Of `count` <= size samples, then zeros. `samples` may be fft->time.
void float_fft_forward(FloatFft *fft, const float *samples, size_t count, BinGroup *spectrum);
// Returns fft->time, scaled so that it undoes float_fft_forward.
float *float_fft_inverse(FloatFft *fft, const BinGroup *spectrum);

// The same with FFTW's own layout, which saves a pass. The first result lasts until the next call.
const float complex *float_fft_forward_plain(FloatFft *fft, const float *samples, size_t count);
// Unscaled. Destroys spectrum[bins], which is aligned.
float *float_fft_inverse_plain(FloatFft *fft, float complex *spectrum);

void spectrum_clear(BinGroup *spectrum, size_t groups);
// sum += a b
void spectrum_add_product(BinGroup *sum, const BinGroup *a, const BinGroup *b, size_t groups);
