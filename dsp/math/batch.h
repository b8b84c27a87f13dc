// SPDX-License-Identifier: GPL-3.0-or-later
// Linear algebra on several problems of one size at a time, one in each lane of a vector. No lane
// depends on another, so results are the same on every processor. Any thread.
#pragma once

#include <complex.h>
#include <stddef.h>

#define BATCH 4

typedef double Batch __attribute__((vector_size(BATCH * sizeof(double)), aligned(8), may_alias));

typedef struct {
    Batch real, imaginary;
} ComplexBatch;

static inline size_t batches_for(size_t count) {
    return (count + BATCH - 1) / BATCH;
}

// Which of `count` problems is in a lane. The last fills the lanes that are left over.
static inline size_t batch_member(size_t batch, size_t lane, size_t count) {
    return batch * BATCH + lane < count ? batch * BATCH + lane : count - 1;
}

static inline double complex batch_get(const ComplexBatch *batch, size_t lane) {
    return __builtin_complex(batch->real[lane], batch->imaginary[lane]);
}

static inline void batch_set(ComplexBatch *batch, size_t lane, double complex value) {
    batch->real[lane] = creal(value);
    batch->imaginary[lane] = cimag(value);
}

// sum += a b
static inline void batch_add_product(ComplexBatch *sum, const ComplexBatch *a,
                                     const ComplexBatch *b) {
    sum->real += a->real * b->real - a->imaginary * b->imaginary;
    sum->imaginary += a->real * b->imaginary + a->imaginary * b->real;
}

// sum += conj(a) b
static inline void batch_add_conjugate_product(ComplexBatch *sum, const ComplexBatch *a,
                                               const ComplexBatch *b) {
    sum->real += a->real * b->real + a->imaginary * b->imaginary;
    sum->imaginary += a->real * b->imaginary - a->imaginary * b->real;
}

// As hermitian_factor and hermitian_solve.
void batch_factor(ComplexBatch *matrix, size_t size);
void batch_solve(const ComplexBatch *factored, size_t size, ComplexBatch *vector);

// Where a row starts in a lower triangle without gaps; also the length of a triangle of that size.
static inline size_t triangle_start(size_t row) {
    return row * (row + 1) / 2;
}

// Householder's reduction of a real symmetric matrix to Q T Q', with T tridiagonal. It leaves Q in
// the triangle, and T in diagonal[size] and beside[size], where beside[i] joins i - 1 to i.
void batch_tridiagonalise(Batch *triangle, size_t size, Batch *diagonal, Batch *beside);
// Multiply a vector by Q' and by Q.
void batch_into_tridiagonal(const Batch *triangle, size_t size, ComplexBatch *vector);
void batch_from_tridiagonal(const Batch *triangle, size_t size, ComplexBatch *vector);
