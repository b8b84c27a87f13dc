// Single-precision spectra, laid out so that products of them vectorise. One thread at a time for
// each Transform; all but creating and destroying is safe on the audio thread.
#pragma once

#include <complex.h>
#include <stddef.h>

enum { BIN_LANES = 4 };
typedef float Lanes __attribute__((vector_size(BIN_LANES * sizeof(float))));

// A spectrum is an array of these, Transform.groups long.
typedef struct {
    Lanes real, imaginary;
} BinGroup;

typedef struct {
    size_t size, bins, groups;
    float *time; // [size]
    float *interleaved;
    void *forward_plan, *inverse_plan;
} Transform;

// Of the next power of two. NULL without memory.
Transform *transform_create(size_t at_least);
void transform_destroy(Transform *transform);

// `count` zeroed spectra, one after another. NULL without memory; release with free.
BinGroup *transform_allocate(const Transform *transform, size_t count);

// Of `count` <= size samples, then zeros. `samples` may be transform->time.
void transform_forward(Transform *transform, const float *samples, size_t count,
                       BinGroup *spectrum);
// Returns transform->time, scaled so that it undoes transform_forward.
float *transform_inverse(Transform *transform, const BinGroup *spectrum);

void spectrum_clear(BinGroup *spectrum, size_t groups);
// sum += a b
void spectrum_add_product(BinGroup *sum, const BinGroup *a, const BinGroup *b, size_t groups);
// result = a + share (b - a)
void spectrum_blend(BinGroup *result, const BinGroup *a, const BinGroup *b, float share,
                    size_t groups);

static inline double complex spectrum_bin(const BinGroup *spectrum, size_t bin) {
    const BinGroup *group = &spectrum[bin / BIN_LANES];
    return group->real[bin % BIN_LANES] + I * group->imaginary[bin % BIN_LANES];
}

static inline void spectrum_set_bin(BinGroup *spectrum, size_t bin, double complex value) {
    BinGroup *group = &spectrum[bin / BIN_LANES];
    group->real[bin % BIN_LANES] = (float)creal(value);
    group->imaginary[bin % BIN_LANES] = (float)cimag(value);
}
