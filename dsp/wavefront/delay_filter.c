// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/wavefront/delay_filter.h"

#include "dsp/math/gsl_errors.h"

#include <gsl/gsl_eigen.h>
#include <math.h>
#include <string.h>

#define TERMS (DELAY_FILTER_POLES + 1)
#define LOWEST_REAL_ZERO (-0.999)
#define HIGHEST_REAL_ZERO (-0.001)
// A filter that misses half amplitude by less than this is not worth two more zeros.
#define EDGE_TOLERANCE 0.01

AdvanceSplit advance_split(double advance_samples) {
    const double whole = floor(advance_samples), fraction = advance_samples - whole;
    const bool odd_order = fraction >= 0.5;
    return (AdvanceSplit){(long)whole, (odd_order ? 0.5 : 0) - fraction, odd_order};
}

// The delay of 1/Q is maximally flat when, with k = i + tau_0 and for some phase phi, the sum of
// b[i] k^m sin(k w0 + phi + m pi/2) vanishes for m = 0..N: an eigenproblem in tan(phi). The
// matrix that the paper prints as eq. 5 does not give that delay.
static bool design_denominator(double pole_delay, double *denominator) {
    memset(denominator, 0, TERMS * sizeof *denominator);
    denominator[0] = 1;
    if (pole_delay > -1e-9)
        return true;
    double sines[TERMS * TERMS], cosines[TERMS * TERMS], scales[TERMS];
    double values[2 * TERMS], vectors[2 * TERMS * TERMS];
    for (int m = 0; m < TERMS; m++)
        for (int i = 0; i < TERMS; i++) {
            const double k = i + pole_delay;
            const double phase = 2 * M_PI * DELAY_FILTER_CENTRE * k + m * M_PI_2;
            sines[m * TERMS + i] = pow(k, m) * sin(phase);
            cosines[m * TERMS + i] = pow(k, m) * cos(phase);
        }
    gsl_eigen_genv_workspace *workspace = gsl_eigen_genv_alloc(TERMS);
    if (!workspace)
        return false;
    gsl_matrix_view a = gsl_matrix_view_array(sines, TERMS, TERMS);
    gsl_matrix_view b = gsl_matrix_view_array(cosines, TERMS, TERMS);
    gsl_vector_complex_view alpha = gsl_vector_complex_view_array(values, TERMS);
    gsl_vector_view beta = gsl_vector_view_array(scales, TERMS);
    gsl_matrix_complex_view solutions = gsl_matrix_complex_view_array(vectors, TERMS, TERMS);
    const int status = gsl_eigen_genv(&a.matrix, &b.matrix, &alpha.vector, &beta.vector,
                                      &solutions.matrix, workspace);
    gsl_eigen_genv_free(workspace);
    if (status != GSL_SUCCESS)
        return false;
    // Below tau_0 = -0.42 two more solutions turn real. They have b[1] < 0 and no flat band.
    for (size_t j = 0; j < TERMS; j++) {
        const double first = vectors[2 * j];
        if (values[2 * j + 1] == 0 && vectors[2 * (TERMS + j)] / first > 0)
            for (size_t i = 1; i < TERMS; i++)
                denominator[i] = vectors[2 * (i * TERMS + j)] / first;
    }
    return true;
}

// A power series in zeta = z + 1/z - 2, as far as the n_p = 2 pairs of zeros can follow it.
typedef struct {
    double constant, linear, square;
} Series;

static Series series_product(Series a, Series b) {
    return (Series){a.constant * b.constant, a.constant * b.linear + a.linear * b.constant,
                    a.constant * b.square + a.linear * b.linear + a.square * b.constant};
}

static Series series_power(Series base, double exponent) {
    const double scale = pow(base.constant, exponent);
    const double linear = base.linear / base.constant, square = base.square / base.constant;
    return (Series){scale, scale * exponent * linear,
                    scale * exponent * (square + (exponent - 1) / 2 * linear * linear)};
}

// Q(z) Q(1/z), since z^k + z^-k = 2 + k^2 zeta + k^2 (k^2 - 1) / 12 zeta^2 + ...
static Series squared_magnitude(const double *denominator) {
    Series sum = {0};
    for (int i = 0; i < TERMS; i++)
        for (int j = 0; j < TERMS; j++) {
            const double product = denominator[i] * denominator[j], k2 = (i - j) * (i - j);
            sum.constant += product;
            sum.linear += product * k2 / 2;
            sum.square += product * k2 * (k2 - 1) / 24;
        }
    return sum;
}

static void multiply_numerator(DelayFilter *filter, const double *factor, size_t factor_order) {
    double product[DELAY_FILTER_MAX_ZEROS + 1] = {0};
    for (size_t i = 0; i <= filter->order; i++)
        for (size_t j = 0; j <= factor_order; j++)
            product[i + j] += filter->numerator[i] * factor[j];
    memcpy(filter->numerator, product, sizeof product);
    filter->order += factor_order;
}

// Builds the numerator that is flat at 0 Hz (eq. 12 to 22), and returns by how much the amplitude
// at the band's edge exceeds a half.
static double try_numerator(DelayFilter *filter, size_t nyquist_zeros, double real_zero) {
    const Series nyquist = {4, 1, 0}, pair = {(1 - real_zero) * (1 - real_zero), -real_zero, 0};
    const Series stop_band_inverse =
        series_product(series_power(nyquist, -0.5 * (double)nyquist_zeros), series_power(pair, -1));
    const Series flat = series_product(series_power(squared_magnitude(filter->denominator), 0.5),
                                       stop_band_inverse);
    const double inner = flat.linear - 4 * flat.square;
    const double middle = flat.constant - 2 * flat.linear + 6 * flat.square;

    filter->nyquist_zeros = nyquist_zeros;
    filter->real_zero = real_zero;
    filter->order = 0;
    filter->numerator[0] = 1;
    multiply_numerator(filter, (double[]){flat.square, inner, middle, inner, flat.square}, 4);
    multiply_numerator(filter, (double[]){-real_zero, 1 + real_zero * real_zero, -real_zero}, 2);
    for (size_t zero = 0; zero < nyquist_zeros; zero++)
        multiply_numerator(filter, (double[]){1, 1}, 1);
    return cabs(delay_filter_response(filter, DELAY_FILTER_BANDWIDTH)) - 0.5;
}

bool delay_filter_design(double pole_delay, bool odd_order, DelayFilter *filter) {
    *filter = (DelayFilter){.pole_delay = pole_delay};
    if (!design_denominator(pole_delay, filter->denominator))
        return false;
    // The band narrows as z_r nears -1. Where even that is too wide, two more zeros go there.
    size_t nyquist_zeros = odd_order ? 1 : 0;
    if (try_numerator(filter, nyquist_zeros, LOWEST_REAL_ZERO) > EDGE_TOLERANCE)
        nyquist_zeros += 2;
    double narrow = LOWEST_REAL_ZERO, wide = HIGHEST_REAL_ZERO;
    while (wide - narrow > 1e-6) {
        const double middle = (narrow + wide) / 2;
        *(try_numerator(filter, nyquist_zeros, middle) > 0 ? &wide : &narrow) = middle;
    }
    return true;
}

static double complex polynomial_at(const double *coefficients, size_t order, double complex x) {
    double complex sum = coefficients[order];
    for (size_t i = order; i > 0; i--)
        sum = sum * x + coefficients[i - 1];
    return sum;
}

double complex delay_filter_response(const DelayFilter *filter, double frequency) {
    const double complex delay = cexp(-2 * M_PI * I * frequency);
    return polynomial_at(filter->numerator, filter->order, delay) /
           polynomial_at(filter->denominator, DELAY_FILTER_POLES, delay);
}

void delay_filter_impulse_response(const DelayFilter *filter, double *samples, size_t count) {
    for (size_t n = 0; n < count; n++) {
        samples[n] = n <= filter->order ? filter->numerator[n] : 0;
        for (size_t i = 1; i <= DELAY_FILTER_POLES && i <= n; i++)
            samples[n] -= filter->denominator[i] * samples[n - i];
    }
}
