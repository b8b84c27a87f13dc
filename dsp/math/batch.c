// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/batch.h"

#include "dsp/math/lanes.h"

#include <math.h>

// The factor's diagonal is kept as its reciprocal. By columns, whose entries do not wait for each
// other.
ALSO_FOR_AVX2 void batch_factor(ComplexBatch *matrix, size_t size) {
    for (size_t j = 0; j < size; j++) {
        ComplexBatch *above = &matrix[j * size];
        Batch pivot = above[j].real, reciprocal = {0};
        for (size_t k = 0; k < j; k++)
            pivot -= above[k].real * above[k].real + above[k].imaginary * above[k].imaginary;
        for (size_t lane = 0; lane < BATCH; lane++)
            reciprocal[lane] =
                pivot[lane] > 1e-13 * above[j].real[lane] ? 1 / sqrt(pivot[lane]) : 0;
        above[j].real = reciprocal;
        for (size_t i = j + 1; i < size; i++) {
            ComplexBatch *row = &matrix[i * size], sum = {0};
            for (size_t k = 0; k < j; k++)
                batch_add_conjugate_product(&sum, &above[k], &row[k]);
            row[j].real = (row[j].real - sum.real) * reciprocal;
            row[j].imaginary = (row[j].imaginary - sum.imaginary) * reciprocal;
        }
    }
}

ALSO_FOR_AVX2 void batch_solve(const ComplexBatch *factored, size_t size, ComplexBatch *vector) {
    for (size_t i = 0; i < size; i++) {
        ComplexBatch sum = {0};
        for (size_t k = 0; k < i; k++)
            batch_add_product(&sum, &factored[i * size + k], &vector[k]);
        vector[i].real = (vector[i].real - sum.real) * factored[i * size + i].real;
        vector[i].imaginary = (vector[i].imaginary - sum.imaginary) * factored[i * size + i].real;
    }
    for (size_t i = size; i-- > 0;) {
        ComplexBatch sum = {0};
        for (size_t k = size - 1; k > i; k--)
            batch_add_conjugate_product(&sum, &factored[k * size + i], &vector[k]);
        vector[i].real = (vector[i].real - sum.real) * factored[i * size + i].real;
        vector[i].imaginary = (vector[i].imaginary - sum.imaginary) * factored[i * size + i].real;
    }
}

// Replaces row[length] with the u for which I - u u' reflects it onto its last place, and gives
// what is left there.
static inline void find_reflector(Batch *row, size_t length, Batch *left) {
    Batch power = {0}, scale = {0};
    for (size_t k = 0; k < length; k++)
        power += row[k] * row[k];
    for (size_t lane = 0; lane < BATCH; lane++) {
        const double last = row[length - 1][lane], norm = sqrt(power[lane]);
        (*left)[lane] = -copysign(norm, last);
        scale[lane] = power[lane] > 1e-200 ? 1 / sqrt(power[lane] + norm * fabs(last)) : 0;
    }
    row[length - 1] -= *left;
    for (size_t k = 0; k < length; k++)
        row[k] *= scale;
}

// Reflects the first `length` rows and columns.
ALSO_FOR_AVX2 static void reflect_triangle(Batch *triangle, const Batch *reflector, size_t length,
                                           Batch *scratch) {
    for (size_t j = 0; j < length; j++) {
        const Batch *row = &triangle[triangle_start(j)], own = reflector[j];
        Batch sum = row[j] * own;
        for (size_t k = 0; k < j; k++) {
            sum += row[k] * reflector[k];
            scratch[k] += row[k] * own;
        }
        scratch[j] = sum;
    }
    Batch along = {0};
    for (size_t j = 0; j < length; j++)
        along += scratch[j] * reflector[j];
    for (size_t j = 0; j < length; j++) {
        Batch *row = &triangle[triangle_start(j)];
        const Batch own = reflector[j], change = scratch[j] - along / 2 * own;
        scratch[j] = change;
        for (size_t k = 0; k <= j; k++)
            row[k] -= own * scratch[k] + change * reflector[k];
    }
}

void batch_tridiagonalise(Batch *triangle, size_t size, Batch *diagonal, Batch *beside) {
    for (size_t i = size - 1; i > 0; i--) {
        Batch *row = &triangle[triangle_start(i)];
        find_reflector(row, i, &beside[i]);
        reflect_triangle(triangle, row, i, diagonal);
    }
    beside[0] = (Batch){0};
    for (size_t i = 0; i < size; i++)
        diagonal[i] = triangle[triangle_start(i) + i];
}

static inline void reflect(const Batch *reflector, size_t length, ComplexBatch *vector) {
    Batch real = {0}, imaginary = {0};
    for (size_t k = 0; k < length; k++) {
        real += reflector[k] * vector[k].real;
        imaginary += reflector[k] * vector[k].imaginary;
    }
    for (size_t k = 0; k < length; k++) {
        const Batch part = reflector[k];
        vector[k].real -= part * real;
        vector[k].imaginary -= part * imaginary;
    }
}

ALSO_FOR_AVX2 void batch_into_tridiagonal(const Batch *triangle, size_t size,
                                          ComplexBatch *vector) {
    for (size_t i = size - 1; i > 0; i--)
        reflect(&triangle[triangle_start(i)], i, vector);
}

ALSO_FOR_AVX2 void batch_from_tridiagonal(const Batch *triangle, size_t size,
                                          ComplexBatch *vector) {
    for (size_t i = 1; i < size; i++)
        reflect(&triangle[triangle_start(i)], i, vector);
}
