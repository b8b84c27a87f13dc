// SPDX-License-Identifier: GPL-3.0-or-later
// Single-precision spectra, laid out so that products of them vectorise. One thread at a time for
// each FloatFft; all but creating and destroying is safe on the audio thread.
#pragma once

#include <stddef.h>

enum { BIN_LANES = 4 };
typedef float Lanes __attribute__((vector_size(BIN_LANES * sizeof(float))));

// A spectrum is an array of these, FloatFft.groups long.
typedef struct {
    Lanes real, imaginary;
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

void spectrum_clear(BinGroup *spectrum, size_t groups);
// sum += a b
void spectrum_add_product(BinGroup *sum, const BinGroup *a, const BinGroup *b, size_t groups);
// result = a + share (b - a)
void spectrum_blend(BinGroup *result, const BinGroup *a, const BinGroup *b, float share,
                    size_t groups);
