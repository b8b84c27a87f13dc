// SPDX-License-Identifier: GPL-3.0-or-later
// A real transform in double precision, for design and analysis. Never on the audio thread; one
// thread at a time for each object.
#pragma once

#include <complex.h>
#include <stddef.h>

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
