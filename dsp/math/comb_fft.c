// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/comb_fft.h"

#include "dsp/base/memory.h"
#include "dsp/math/fft.h"

#include <fftw3.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_FOLDS = 6, SHORTEST_COMB = 4 * LANES };

static size_t padded(size_t taps, size_t comb_bins) {
    return (taps + comb_bins - 1) / comb_bins * comb_bins;
}

// FFTW is fastest at a power of two, or five times one.
static size_t comb_bins_for(size_t taps) {
    size_t best = 0;
    for (size_t bins = SHORTEST_COMB; bins <= SHORTEST_COMB * 5 / 4; bins += SHORTEST_COMB / 4) {
        size_t enough = bins;
        while (MOST_FOLDS * enough < taps)
            enough *= 2;
        if (best == 0 || padded(taps, enough) < padded(taps, best))
            best = enough;
    }
    return best;
}

size_t comb_fft_taps_for(size_t at_least) {
    return padded(at_least, comb_bins_for(at_least));
}

static double tuning_bins(const CombFft *fft, size_t comb) {
    const size_t within_fold = (comb / fft->folds + fft->density / 2) % fft->density;
    const size_t place = comb % fft->folds * fft->density + within_fold;
    return (double)(2 * place + 1) / (double)(4 * fft->folds * fft->density);
}

void comb_fft_set_coarse(CombFft *fft, bool coarse) {
    fft->combs = coarse ? fft->folds : fft->folds * fft->density;
    fft->groups = fft->combs * fft->comb_bins / LANES;
}

double comb_fft_frequency(const CombFft *fft, size_t bin) {
    static const size_t points[LANES] = {0, 1, 4, 5, 2, 3, 6, 7}; // as EVEN and ODD leave them
    const size_t point = bin % fft->comb_bins - bin % LANES + points[bin % LANES];
    const double turns =
        ((double)point + tuning_bins(fft, bin / fft->comb_bins)) / (double)fft->comb_bins;
    return 2 * fmin(turns, 1 - turns);
}

static float complex tuning_at(const CombFft *fft, size_t comb, size_t tap) {
    return (float complex)cexp(-2 * M_PI * I * tuning_bins(fft, comb) * (double)tap /
                               (double)fft->comb_bins);
}

CombFft *comb_fft_create(size_t at_least_taps, size_t density) {
    CombFft *fft = malloc(sizeof *fft);
    if (!fft)
        return NULL;
    const size_t bins = comb_bins_for(at_least_taps), taps = padded(at_least_taps, bins);
    const size_t folds = taps / bins, combs = density * folds, groups = combs * bins / LANES;
    *fft = (CombFft){taps,
                     folds,
                     bins,
                     density,
                     combs,
                     groups,
                     .tunings = allocate_aligned(groups, sizeof(ComplexLanes)),
                     .fold_turns = allocate_aligned(combs * folds, sizeof(float complex)),
                     .points = allocate_aligned(4 * bins, sizeof(float))};
    if (fft->tunings && fft->fold_turns && fft->points) {
        fftwf_complex *in = (fftwf_complex *)fft->points;
        fft_lock_planners();
        fft->forward_plan =
            fftwf_plan_dft_1d((int)bins, in, in + bins, FFTW_FORWARD, FFTW_ESTIMATE);
        fft->inverse_plan =
            fftwf_plan_dft_1d((int)bins, in, in + bins, FFTW_BACKWARD, FFTW_ESTIMATE);
    }
    if (!fft->forward_plan || !fft->inverse_plan) {
        comb_fft_destroy(fft);
        return NULL;
    }
    for (size_t i = 0; i < combs * bins; i++) {
        const float complex tuning = tuning_at(fft, i / bins, i % bins);
        fft->tunings[i / LANES].real[i % LANES] = crealf(tuning);
        fft->tunings[i / LANES].imaginary[i % LANES] = cimagf(tuning);
    }
    for (size_t i = 0; i < combs * folds; i++)
        fft->fold_turns[i] = tuning_at(fft, i / folds, i % folds * bins);
    return fft;
}

void comb_fft_destroy(CombFft *fft) {
    if (!fft)
        return;
    fft_destroy_float_plans(fft->forward_plan, fft->inverse_plan);
    free(fft->tunings);
    free(fft->fold_turns);
    free(fft->points);
    free(fft);
}

// Shuffles within each half of a vector are the cheaper ones.
#define LOW_PAIRS(a, b) __builtin_shufflevector(a, b, 0, 8, 1, 9, 4, 12, 5, 13)
#define HIGH_PAIRS(a, b) __builtin_shufflevector(a, b, 2, 10, 3, 11, 6, 14, 7, 15)
#define LOW_HALVES(a, b) __builtin_shufflevector(a, b, 0, 1, 2, 3, 8, 9, 10, 11)
#define HIGH_HALVES(a, b) __builtin_shufflevector(a, b, 4, 5, 6, 7, 12, 13, 14, 15)
#define EVEN(a, b) __builtin_shufflevector(a, b, 0, 2, 8, 10, 4, 6, 12, 14)
#define ODD(a, b) __builtin_shufflevector(a, b, 1, 3, 9, 11, 5, 7, 13, 15)

// With a constant number of folds, their turns stay in registers.
#define SPECIALISED static inline __attribute__((always_inline))
#define WITH_CONSTANT_FOLDS(function, fft, ...)                                                    \
    ((fft)->folds == 6   ? function(fft, 6, __VA_ARGS__)                                           \
     : (fft)->folds == 5 ? function(fft, 5, __VA_ARGS__)                                           \
     : (fft)->folds == 4 ? function(fft, 4, __VA_ARGS__)                                           \
                         : function(fft, (fft)->folds, __VA_ARGS__))

SPECIALISED void fold(const CombFft *fft, size_t folds, size_t comb, const Lanes *samples) {
    const size_t groups = fft->comb_bins / LANES;
    const ComplexLanes *tuning = fft->tunings + comb * groups;
    float turns[MOST_FOLDS][2];
    memcpy(turns, fft->fold_turns + comb * folds, folds * sizeof *turns);
    Lanes *in = fft->points;
    for (size_t i = 0; i < groups; i++) {
        Lanes x = samples[i], y = {0};
#pragma GCC unroll 6
        for (size_t k = 1; k < folds; k++) {
            x += samples[k * groups + i] * turns[k][0];
            y += samples[k * groups + i] * turns[k][1];
        }
        const Lanes real = x * tuning[i].real - y * tuning[i].imaginary;
        const Lanes imaginary = x * tuning[i].imaginary + y * tuning[i].real;
        const Lanes low = LOW_PAIRS(real, imaginary), high = HIGH_PAIRS(real, imaginary);
        in[2 * i] = LOW_HALVES(low, high);
        in[2 * i + 1] = HIGH_HALVES(low, high);
    }
}

SPECIALISED void unfold(const CombFft *fft, size_t folds, size_t comb, Lanes *sums) {
    const size_t groups = fft->comb_bins / LANES;
    const ComplexLanes *tuning = fft->tunings + comb * groups;
    float turns[MOST_FOLDS][2];
    memcpy(turns, fft->fold_turns + comb * folds, folds * sizeof *turns);
    const Lanes *out = fft->points + 2 * groups;
    for (size_t i = 0; i < groups; i++) {
        const Lanes low = LOW_HALVES(out[2 * i], out[2 * i + 1]);
        const Lanes high = HIGH_HALVES(out[2 * i], out[2 * i + 1]);
        const Lanes real = EVEN(low, high), imaginary = ODD(low, high);
        const Lanes x = real * tuning[i].real + imaginary * tuning[i].imaginary;
        const Lanes y = imaginary * tuning[i].real - real * tuning[i].imaginary;
        sums[i] += x;
#pragma GCC unroll 6
        for (size_t k = 1; k < folds; k++)
            sums[k * groups + i] += x * turns[k][0] + y * turns[k][1];
    }
}

ALSO_FOR_AVX2 void comb_fft_forward(CombFft *fft, const float *samples, ComplexLanes *spectrum) {
    const size_t groups = fft->comb_bins / LANES;
    const Lanes *out = fft->points + 2 * groups;
    for (size_t comb = 0; comb < fft->combs; comb++, spectrum += groups) {
        WITH_CONSTANT_FOLDS(fold, fft, comb, (const Lanes *)samples);
        fftwf_execute(fft->forward_plan);
        for (size_t i = 0; i < groups; i++) {
            const Lanes first = out[2 * i], second = out[2 * i + 1];
            spectrum[i].real = EVEN(first, second);
            spectrum[i].imaginary = ODD(first, second);
        }
    }
}

ALSO_FOR_AVX2 void comb_fft_inverse(CombFft *fft, const ComplexLanes *spectrum, float *samples) {
    const size_t groups = fft->comb_bins / LANES;
    Lanes *in = fft->points, *sums = memset(samples, 0, fft->taps * sizeof(float));
    for (size_t comb = 0; comb < fft->combs; comb++, spectrum += groups) {
        for (size_t i = 0; i < groups; i++) {
            const Lanes real = spectrum[i].real, imaginary = spectrum[i].imaginary;
            in[2 * i] = LOW_PAIRS(real, imaginary);
            in[2 * i + 1] = HIGH_PAIRS(real, imaginary);
        }
        fftwf_execute(fft->inverse_plan);
        WITH_CONSTANT_FOLDS(unfold, fft, comb, sums);
    }
    const float scale = 1 / (float)(fft->groups * LANES);
    for (size_t i = 0; i < fft->taps / LANES; i++)
        sums[i] *= scale;
}
