// SPDX-License-Identifier: GPL-3.0-or-later
// Small Hermitian matrices, stored as matrix[row * size + column].
#pragma once

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

static inline double power_of(double complex value) {
    return creal(value) * creal(value) + cimag(value) * cimag(value);
}

// The product, without the care for infinities that makes C's own slow.
static inline double complex times(double complex a, double complex b) {
    const union {
        double parts[2];
        double complex whole;
    } product = {
        {creal(a) * creal(b) - cimag(a) * cimag(b), creal(a) * cimag(b) + cimag(a) * creal(b)}};
    return product.whole;
}

static inline double complex conjugate_times(double complex a, double complex b) {
    return times(conj(a), b);
}

double total_power(const double complex *values, size_t count);

// Cholesky's method, in place, from the lower triangle. Unlike GSL's it cannot fail: a row that
// depends on the earlier ones is left out, and its unknown solves to 0. Any thread.
void hermitian_factor(double complex *matrix, size_t size);
// Replaces a right-hand side with the solution. Any thread.
void hermitian_solve(const double complex *factored, size_t size, double complex *vector);

// For a matrix with no negative eigenvalue, which it destroys. Eigenvector i is column i of
// `vectors`. False without memory. Any thread but the audio thread.
bool hermitian_eigen(double complex *matrix, size_t size, double *values, double complex *vectors);

#define LEAST_LOADING 1e-10
#define MOST_LOADING 1e7
#define LOADING_HALVINGS 15 // to within 0.1 %

// The least diagonal loading at which `boost_with`, which falls as the loading grows, is within the
// limit; a huge one if it never is. It calls `boost_with` last with that loading.
double least_loading(double (*boost_with)(void *context, double loading), void *context,
                     double boost_limit);
