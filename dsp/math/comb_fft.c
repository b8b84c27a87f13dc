// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/comb_fft.h"

#include "dsp/base/memory.h"
#include "dsp/math/fft.h"

#include <fftw3.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

size_t comb_fft_taps_for(size_t at_least) {
    return 2 * LANES * fft_fast_size((at_least + 2 * LANES - 1) / (2 * LANES));
}

static double tuning_bins(const CombFft *fft, size_t comb) {
    return (double)(2 * comb + 1) / (double)(4 * fft->combs);
}

double comb_fft_frequency(const CombFft *fft, size_t bin) {
    const double turns =
        ((double)(bin % fft->taps) + tuning_bins(fft, bin / fft->taps)) / (double)fft->taps;
    return 2 * fmin(turns, 1 - turns);
}

CombFft *comb_fft_create(size_t taps, size_t combs) {
    CombFft *fft = malloc(sizeof *fft);
    if (!fft)
        return NULL;
    *fft = (CombFft){taps, combs, combs * taps / LANES,
                     .tunings = allocate_aligned(combs * taps / LANES, sizeof(ComplexLanes)),
                     .points = allocate_aligned(4 * taps, sizeof(float))};
    if (fft->tunings && fft->points) {
        fftwf_complex *in = (fftwf_complex *)fft->points;
        fft_lock_planners();
        fft->forward_plan =
            fftwf_plan_dft_1d((int)taps, in, in + taps, FFTW_FORWARD, FFTW_ESTIMATE);
        fft->inverse_plan =
            fftwf_plan_dft_1d((int)taps, in, in + taps, FFTW_BACKWARD, FFTW_ESTIMATE);
    }
    if (!fft->forward_plan || !fft->inverse_plan) {
        comb_fft_destroy(fft);
        return NULL;
    }
    for (size_t i = 0; i < combs * taps; i++) {
        const double angle_rad =
            -2 * M_PI * tuning_bins(fft, i / taps) * (double)(i % taps) / (double)taps;
        fft->tunings[i / LANES].real[i % LANES] = (float)cos(angle_rad);
        fft->tunings[i / LANES].imaginary[i % LANES] = (float)sin(angle_rad);
    }
    return fft;
}

void comb_fft_destroy(CombFft *fft) {
    if (!fft)
        return;
    if (fft->forward_plan)
        fftwf_destroy_plan(fft->forward_plan);
    if (fft->inverse_plan)
        fftwf_destroy_plan(fft->inverse_plan);
    free(fft->tunings);
    free(fft->points);
    free(fft);
}

#define FIRST_PAIRS(a, b) __builtin_shufflevector(a, b, 0, 8, 1, 9, 2, 10, 3, 11)
#define LAST_PAIRS(a, b) __builtin_shufflevector(a, b, 4, 12, 5, 13, 6, 14, 7, 15)
#define EVEN(a, b) __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14)
#define ODD(a, b) __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15)

ALSO_FOR_AVX2 void comb_fft_forward(CombFft *fft, const float *samples, ComplexLanes *spectrum) {
    const size_t groups = fft->taps / LANES;
    Lanes *in = fft->points, *out = in + 2 * groups;
    for (size_t first = 0; first < fft->groups; first += groups) {
        const ComplexLanes *tuning = fft->tunings + first;
        for (size_t i = 0; i < groups; i++) {
            const Lanes real = ((const Lanes *)samples)[i] * tuning[i].real;
            const Lanes imaginary = ((const Lanes *)samples)[i] * tuning[i].imaginary;
            in[2 * i] = FIRST_PAIRS(real, imaginary);
            in[2 * i + 1] = LAST_PAIRS(real, imaginary);
        }
        fftwf_execute(fft->forward_plan);
        for (size_t i = 0; i < groups; i++) {
            spectrum[first + i].real = EVEN(out[2 * i], out[2 * i + 1]);
            spectrum[first + i].imaginary = ODD(out[2 * i], out[2 * i + 1]);
        }
    }
}

ALSO_FOR_AVX2 void comb_fft_inverse(CombFft *fft, const ComplexLanes *spectrum, float *samples) {
    const size_t groups = fft->taps / LANES;
    const float scale = 1 / (float)(fft->combs * fft->taps);
    Lanes *in = fft->points, *out = in + 2 * groups,
          *sum = memset(samples, 0, fft->taps * sizeof(float));
    for (size_t first = 0; first < fft->groups; first += groups) {
        const ComplexLanes *tuning = fft->tunings + first;
        for (size_t i = 0; i < groups; i++) {
            in[2 * i] = FIRST_PAIRS(spectrum[first + i].real, spectrum[first + i].imaginary);
            in[2 * i + 1] = LAST_PAIRS(spectrum[first + i].real, spectrum[first + i].imaginary);
        }
        fftwf_execute(fft->inverse_plan);
        for (size_t i = 0; i < groups; i++) {
            const Lanes share = scale * (EVEN(out[2 * i], out[2 * i + 1]) * tuning[i].real +
                                         ODD(out[2 * i], out[2 * i + 1]) * tuning[i].imaginary);
            sum[i] += share;
        }
    }
}
