// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/inverse_problem.h"

#include "dsp/base/memory.h"
#include "dsp/base/sizes.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// Of the cost of silence, which is about 1: a further gain of -70 dB is not worth an iteration.
#define CONVERGED_COST 1e-7
#define DAMPING 0.02
#define DAMPING_PER_SPARE 0.1 // loudspeaker, beyond two

enum { LEFT_LEFT, LEFT_RIGHT, RIGHT_RIGHT, HERMITIAN_ENTRIES };

InverseProblem *inverse_problem_create(size_t loudspeakers, size_t taps, RealFft *fft,
                                       bool by_products) {
    InverseProblem *problem = calloc(1, sizeof *problem);
    if (!problem)
        return NULL;
    const size_t bins = fft->bins, unknowns = loudspeakers * taps;
    const size_t entries = by_products ? loudspeakers * loudspeakers : HERMITIAN_ENTRIES;
    double complex *given =
        allocate_aligned((by_products ? entries : loudspeakers * EARS) * bins, sizeof *given);
    *problem = (InverseProblem){
        .loudspeakers = loudspeakers,
        .taps = taps,
        .fft = fft,
        .rows = by_products ? NULL : given,
        .products = by_products ? given : NULL,
        .penalty = allocate_aligned(bins, sizeof(double)),
        .pull = allocate_aligned(loudspeakers * bins, sizeof(double complex)),
        .filters = allocate_aligned(unknowns, sizeof(double)),
        .spectra = allocate_aligned(loudspeakers * bins, sizeof(double complex)),
        .at_ears = allocate_aligned(max_size(EARS * bins, loudspeakers), sizeof(double complex)),
        .inverse = allocate_aligned(entries * bins, sizeof(double complex)),
        .residual = allocate_aligned(unknowns, sizeof(double)),
        .direction = allocate_aligned(unknowns, sizeof(double)),
        .image = allocate_aligned(unknowns, sizeof(double)),
    };
    if (given && problem->penalty && problem->pull && problem->filters && problem->spectra &&
        problem->at_ears && problem->inverse && problem->residual && problem->direction &&
        problem->image)
        return problem;
    inverse_problem_destroy(problem);
    return NULL;
}

void inverse_problem_destroy(InverseProblem *problem) {
    if (!problem)
        return;
    free(problem->rows);
    free(problem->products);
    free(problem->penalty);
    free(problem->pull);
    free(problem->filters);
    free(problem->spectra);
    free(problem->at_ears);
    free(problem->inverse);
    free(problem->residual);
    free(problem->direction);
    free(problem->image);
    free(problem);
}

static void to_spectra(InverseProblem *problem, const double *filters) {
    RealFft *fft = problem->fft;
    memset(fft->time, 0, fft->size * sizeof *fft->time);
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
        memcpy(fft->time, filters + speaker * problem->taps, problem->taps * sizeof *filters);
        real_fft_forward(fft);
        memcpy(problem->spectra + speaker * fft->bins, fft->spectrum,
               fft->bins * sizeof *fft->spectrum);
    }
}

static void from_spectra(InverseProblem *problem, double *filters) {
    RealFft *fft = problem->fft;
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
        memcpy(fft->spectrum, problem->spectra + speaker * fft->bins,
               fft->bins * sizeof *fft->spectrum);
        real_fft_inverse(fft);
        memcpy(filters + speaker * problem->taps, fft->time, problem->taps * sizeof *filters);
    }
}

// at_ears = rows spectra
static void send_to_ears(InverseProblem *problem) {
    const size_t bins = problem->fft->bins;
    memset(problem->at_ears, 0, EARS * bins * sizeof *problem->at_ears);
    for (size_t path = 0; path < problem->loudspeakers * EARS; path++) {
        const double complex *row = problem->rows + path * bins;
        const double complex *feed = problem->spectra + path / EARS * bins;
        double complex *ear = problem->at_ears + path % EARS * bins;
        for (size_t bin = 0; bin < bins; bin++)
            ear[bin] += times(row[bin], feed[bin]);
    }
}

// One entry of conj(rows) at_ears.
static inline double complex sent_back(const InverseProblem *problem, size_t speaker, size_t bin) {
    const size_t bins = problem->fft->bins;
    const double complex *rows = problem->rows + speaker * EARS * bins;
    return conjugate_times(rows[bin], problem->at_ears[bin]) +
           conjugate_times(rows[bins + bin], problem->at_ears[bins + bin]);
}

// The loudspeakers' spectra at one bin, side by side.
static double complex *gather(const InverseProblem *problem, size_t bin) {
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++)
        problem->at_ears[speaker] = problem->spectra[speaker * problem->fft->bins + bin];
    return problem->at_ears;
}

static void multiply_by_products(InverseProblem *problem) {
    const size_t bins = problem->fft->bins, count = problem->loudspeakers;
    const double complex *entry = problem->products;
    for (size_t bin = 0; bin < bins; bin++) {
        const double complex *feeds = gather(problem, bin);
        for (size_t row = 0; row < count; row++) {
            double complex sum = problem->penalty[bin] * feeds[row];
            for (size_t column = 0; column < count; column++)
                sum += times(*entry++, feeds[column]);
            problem->spectra[row * bins + bin] = sum;
        }
    }
}

static void factor_products(InverseProblem *problem) {
    const size_t bins = problem->fft->bins, count = problem->loudspeakers;
    memcpy(problem->inverse, problem->products, bins * count * count * sizeof *problem->inverse);
    for (size_t bin = 0; bin < bins; bin++) {
        double complex *matrix = problem->inverse + bin * count * count;
        for (size_t row = 0; row < count; row++)
            matrix[row * count + row] += problem->penalty[bin] + problem->damping;
        hermitian_factor(matrix, count);
    }
}

static void divide_by_products(InverseProblem *problem) {
    const size_t bins = problem->fft->bins, count = problem->loudspeakers;
    for (size_t bin = 0; bin < bins; bin++) {
        double complex *feeds = gather(problem, bin);
        hermitian_solve(problem->inverse + bin * count * count, count, feeds);
        for (size_t speaker = 0; speaker < count; speaker++)
            problem->spectra[speaker * bins + bin] = feeds[speaker];
    }
}

static void apply_normal_matrix(InverseProblem *problem) {
    const size_t bins = problem->fft->bins;
    if (problem->products) {
        multiply_by_products(problem);
        return;
    }
    send_to_ears(problem);
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
        double complex *feed = problem->spectra + speaker * bins;
        for (size_t bin = 0; bin < bins; bin++)
            feed[bin] = problem->penalty[bin] * feed[bin] + sent_back(problem, speaker, bin);
    }
}

// By Woodbury's identity only a 2 x 2 matrix needs inverting, however many loudspeakers there are.
static void prepare_inverse(InverseProblem *problem, double damping) {
    const size_t bins = problem->fft->bins;
    problem->damping = damping;
    if (problem->products) {
        factor_products(problem);
        return;
    }
    for (size_t bin = 0; bin < bins; bin++) {
        double left = problem->penalty[bin] + damping, right = left;
        double complex between = 0;
        for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
            const double complex *rows = problem->rows + speaker * EARS * bins + bin;
            left += power_of(rows[0]);
            right += power_of(rows[bins]);
            between += conjugate_times(rows[bins], rows[0]);
        }
        const double scale = 1 / (left * right - power_of(between));
        double complex *inverse = problem->inverse + HERMITIAN_ENTRIES * bin;
        inverse[LEFT_LEFT] = scale * right;
        inverse[LEFT_RIGHT] = -scale * between;
        inverse[RIGHT_RIGHT] = scale * left;
    }
}

static void apply_inverse(InverseProblem *problem) {
    const size_t bins = problem->fft->bins;
    if (problem->products) {
        divide_by_products(problem);
        return;
    }
    send_to_ears(problem);
    for (size_t bin = 0; bin < bins; bin++) {
        const double complex *inverse = problem->inverse + HERMITIAN_ENTRIES * bin;
        const double complex left = problem->at_ears[bin], right = problem->at_ears[bins + bin];
        problem->at_ears[bin] =
            creal(inverse[LEFT_LEFT]) * left + times(inverse[LEFT_RIGHT], right);
        problem->at_ears[bins + bin] =
            conjugate_times(inverse[LEFT_RIGHT], left) + creal(inverse[RIGHT_RIGHT]) * right;
    }
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
        double complex *feed = problem->spectra + speaker * bins;
        for (size_t bin = 0; bin < bins; bin++)
            feed[bin] = (feed[bin] - sent_back(problem, speaker, bin)) /
                        (problem->penalty[bin] + problem->damping);
    }
}

void inverse_problem_solve_per_frequency(InverseProblem *problem) {
    prepare_inverse(problem, 0);
    memcpy(problem->spectra, problem->pull,
           problem->loudspeakers * problem->fft->bins * sizeof *problem->pull);
    apply_inverse(problem);
}

// image = the operator on `vector`. Returns their inner product.
static double apply(InverseProblem *problem, void (*operator)(InverseProblem *),
                    const double *vector) {
    to_spectra(problem, vector);
    operator(problem);
    from_spectra(problem, problem->image);
    double product = 0;
    for (size_t i = 0; i < problem->loudspeakers * problem->taps; i++)
        product += vector[i] * problem->image[i];
    return product;
}

static void find_residual(InverseProblem *problem) {
    to_spectra(problem, problem->filters);
    apply_normal_matrix(problem);
    for (size_t i = 0; i < problem->loudspeakers * problem->fft->bins; i++)
        problem->spectra[i] = problem->pull[i] - problem->spectra[i];
    from_spectra(problem, problem->residual);
}

void inverse_problem_aim_at_spectra(InverseProblem *problem) {
    from_spectra(problem, problem->filters);
    apply_normal_matrix(problem);
    memcpy(problem->pull, problem->spectra,
           problem->loudspeakers * problem->fft->bins * sizeof *problem->pull);
}

void inverse_problem_iterate(InverseProblem *problem, size_t iterations) {
    const size_t unknowns = problem->loudspeakers * problem->taps;
    // The per-frequency inverse is far too bold in directions that only filters without ends can
    // take: the more so, the longer the plant and the more loudspeakers there are.
    const double reach =
        fmin((double)(problem->fft->size - problem->taps) / (double)problem->taps, 1);
    prepare_inverse(problem,
                    (DAMPING + DAMPING_PER_SPARE * (double)(problem->loudspeakers - EARS)) *
                        pow(reach, 4));
    find_residual(problem);
    double previous_excess = 0;
    for (size_t iteration = 0; iteration < iterations; iteration++) {
        const double excess = apply(problem, apply_inverse, problem->residual);
        if (!(excess > CONVERGED_COST))
            break;
        const double kept = iteration ? excess / previous_excess : 0;
        for (size_t i = 0; i < unknowns; i++)
            problem->direction[i] = problem->image[i] + kept * problem->direction[i];
        const double step = excess / apply(problem, apply_normal_matrix, problem->direction);
        for (size_t i = 0; i < unknowns; i++) {
            problem->filters[i] += step * problem->direction[i];
            problem->residual[i] -= step * problem->image[i];
        }
        previous_excess = excess;
    }
    to_spectra(problem, problem->filters);
}
