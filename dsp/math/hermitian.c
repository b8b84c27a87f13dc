// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/hermitian.h"

#include "dsp/math/gsl_errors.h"

#include <gsl/gsl_eigen.h>
#include <math.h>
#include <stdlib.h>

double total_power(const double complex *values, size_t count) {
    double power = 0;
    for (size_t i = 0; i < count; i++)
        power += power_of(values[i]);
    return power;
}

// The factor's diagonal is kept as its reciprocal.
void hermitian_factor(double complex *matrix, size_t size) {
    for (size_t i = 0; i < size; i++) {
        double complex *row = &matrix[i * size];
        for (size_t j = 0; j < i; j++) {
            const double complex *above = &matrix[j * size];
            double complex sum = row[j];
            for (size_t k = 0; k < j; k++)
                sum -= times(row[k], conj(above[k]));
            row[j] = sum * creal(above[j]);
        }
        const double pivot = creal(row[i]) - total_power(row, i);
        row[i] = pivot > 1e-13 * creal(row[i]) ? 1 / sqrt(pivot) : 0;
    }
}

void hermitian_solve(const double complex *factored, size_t size, double complex *vector) {
    for (size_t i = 0; i < size; i++) {
        double complex sum = vector[i];
        for (size_t k = 0; k < i; k++)
            sum -= times(factored[i * size + k], vector[k]);
        vector[i] = sum * creal(factored[i * size + i]);
    }
    for (size_t i = size; i-- > 0;) {
        vector[i] *= creal(factored[i * size + i]);
        for (size_t k = 0; k < i; k++)
            vector[k] -= times(conj(factored[i * size + k]), vector[i]);
    }
}

static bool complex_eigen(double complex *matrix, size_t size, gsl_vector *values,
                          double complex *vectors) {
    gsl_eigen_hermv_workspace *workspace = gsl_eigen_hermv_alloc(size);
    if (!workspace)
        return false;
    gsl_matrix_complex_view given = gsl_matrix_complex_view_array((double *)matrix, size, size);
    gsl_matrix_complex_view found = gsl_matrix_complex_view_array((double *)vectors, size, size);
    const int status = gsl_eigen_hermv(&given.matrix, values, &found.matrix, workspace);
    gsl_eigen_hermv_free(workspace);
    return status == GSL_SUCCESS;
}

// Several times faster, for the sphere model's real matrices.
static bool real_eigen(const double complex *matrix, size_t size, gsl_vector *values,
                       double complex *vectors) {
    const size_t count = size * size;
    double *reals = calloc(2 * count + 1, sizeof *reals);
    gsl_eigen_symmv_workspace *workspace = reals ? gsl_eigen_symmv_alloc(size) : NULL;
    bool solved = false;
    if (workspace) {
        for (size_t i = 0; i < count; i++)
            reals[i] = creal(matrix[i]);
        gsl_matrix_view given = gsl_matrix_view_array(reals, size, size);
        gsl_matrix_view found = gsl_matrix_view_array(reals + count, size, size);
        solved = gsl_eigen_symmv(&given.matrix, values, &found.matrix, workspace) == GSL_SUCCESS;
        gsl_eigen_symmv_free(workspace);
        for (size_t i = 0; i < count; i++)
            vectors[i] = reals[count + i];
    }
    free(reals);
    return solved;
}

bool hermitian_eigen(double complex *matrix, size_t size, double *values, double complex *vectors) {
    bool is_real = true;
    for (size_t i = 0; i < size * size; i++)
        is_real &= cimag(matrix[i]) == 0;
    gsl_vector_view spectrum = gsl_vector_view_array(values, size);
    if (!(is_real ? real_eigen(matrix, size, &spectrum.vector, vectors)
                  : complex_eigen(matrix, size, &spectrum.vector, vectors)))
        return false;
    for (size_t i = 0; i < size; i++)
        values[i] = fmax(values[i], 0);
    return true;
}

double least_loading(double (*boost_with)(void *context, double loading), void *context,
                     double boost_limit) {
    double low = LEAST_LOADING, high = MOST_LOADING;
    if (boost_with(context, low) <= boost_limit)
        return low;
    for (int halving = 0; halving < LOADING_HALVINGS; halving++) {
        const double middle = sqrt(low * high);
        if (boost_with(context, middle) <= boost_limit)
            high = middle;
        else
            low = middle;
    }
    boost_with(context, high);
    return high;
}
