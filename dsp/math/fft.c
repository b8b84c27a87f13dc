// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/fft.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <fftw3.h>
#include <stdlib.h>
#include <string.h>

void fft_lock_planners(void) {
    fftw_make_planner_thread_safe();
    fftwf_make_planner_thread_safe();
}

void fft_destroy_float_plans(void *forward, void *inverse) {
    if (forward)
        fftwf_destroy_plan(forward);
    if (inverse)
        fftwf_destroy_plan(inverse);
}

RealFft *real_fft_create(size_t size) {
    RealFft *fft = calloc(1, sizeof *fft);
    if (!fft)
        return NULL;
    fft->size = size;
    fft->bins = size / 2 + 1;
    fft->time = allocate_aligned(size, sizeof *fft->time);
    fft->spectrum = allocate_aligned(fft->bins, sizeof *fft->spectrum);
    if (fft->time && fft->spectrum) {
        fft_lock_planners();
        const int points = (int)size;
        fft->forward_plan = fftw_plan_dft_r2c_1d(points, fft->time, fft->spectrum, FFTW_ESTIMATE);
        fft->inverse_plan = fftw_plan_dft_c2r_1d(points, fft->spectrum, fft->time, FFTW_ESTIMATE);
    }
    if (!fft->forward_plan || !fft->inverse_plan) {
        real_fft_destroy(fft);
        return NULL;
    }
    return fft;
}

void real_fft_destroy(RealFft *fft) {
    if (!fft)
        return;
    if (fft->forward_plan)
        fftw_destroy_plan(fft->forward_plan);
    if (fft->inverse_plan)
        fftw_destroy_plan(fft->inverse_plan);
    free(fft->time);
    free(fft->spectrum);
    free(fft);
}

void real_fft_forward(RealFft *fft) {
    fftw_execute(fft->forward_plan);
}

void real_fft_forward_from(RealFft *fft, const float *samples, size_t count) {
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] = i < count ? samples[i] : 0;
    real_fft_forward(fft);
}

void real_fft_inverse(RealFft *fft) {
    fftw_execute(fft->inverse_plan);
    const double scale = 1 / (double)fft->size;
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] *= scale;
}

size_t fft_fast_size(size_t at_least) {
    for (size_t size = max_size(at_least, 1);; size++) {
        size_t rest = size;
        for (size_t factor = 2; factor <= 5; factor++)
            while (rest % factor == 0)
                rest /= factor;
        if (rest == 1)
            return size;
    }
}

FloatFft *float_fft_create(size_t at_least) {
    FloatFft *fft = calloc(1, sizeof *fft);
    if (!fft)
        return NULL;
    fft->size = next_power_of_two(max_size(at_least, 32));
    fft->bins = fft->size / 2 + 1;
    fft->groups = (fft->bins + HALF_LANES - 1) / HALF_LANES;
    fft->time = allocate_aligned(fft->size, sizeof(float));
    fft->interleaved = allocate_aligned(fft->groups, sizeof(BinGroup));
    if (fft->time && fft->interleaved) {
        // Out of place and a power of two, so FFTW runs these without allocating.
        fftwf_complex *bins = (fftwf_complex *)fft->interleaved;
        const int size = (int)fft->size;
        fft_lock_planners();
        fft->forward_plan = fftwf_plan_dft_r2c_1d(size, fft->time, bins, FFTW_ESTIMATE);
        fft->inverse_plan = fftwf_plan_dft_c2r_1d(size, bins, fft->time, FFTW_ESTIMATE);
    }
    if (!fft->forward_plan || !fft->inverse_plan) {
        float_fft_destroy(fft);
        return NULL;
    }
    return fft;
}

void float_fft_destroy(FloatFft *fft) {
    if (!fft)
        return;
    fft_destroy_float_plans(fft->forward_plan, fft->inverse_plan);
    free(fft->time);
    free(fft->interleaved);
    free(fft);
}

BinGroup *float_fft_allocate(const FloatFft *fft, size_t count) {
    return allocate_aligned(max_size(count, 1), fft->groups * sizeof(BinGroup));
}

const float complex *float_fft_forward_plain(FloatFft *fft, const float *samples, size_t count) {
    memmove(fft->time, samples, count * sizeof(float));
    memset(fft->time + count, 0, (fft->size - count) * sizeof(float));
    fftwf_execute(fft->forward_plan);
    return (const float complex *)fft->interleaved;
}

float *float_fft_inverse_plain(FloatFft *fft, float complex *spectrum) {
    fftwf_execute_dft_c2r(fft->inverse_plan, spectrum, fft->time);
    return fft->time;
}

void float_fft_forward(FloatFft *fft, const float *samples, size_t count, BinGroup *spectrum) {
    const HalfLanes *pairs = (const HalfLanes *)float_fft_forward_plain(fft, samples, count);
    for (size_t i = 0; i < fft->groups; i++) {
        const HalfLanes low = pairs[2 * i], high = pairs[2 * i + 1];
        spectrum[i] = (BinGroup){__builtin_shufflevector(low, high, 0, 2, 4, 6),
                                 __builtin_shufflevector(low, high, 1, 3, 5, 7)};
    }
}

float *float_fft_inverse(FloatFft *fft, const BinGroup *spectrum) {
    HalfLanes *pairs = (HalfLanes *)fft->interleaved;
    const float scale = 1 / (float)fft->size;
    for (size_t i = 0; i < fft->groups; i++) {
        const HalfLanes real = scale * spectrum[i].real, imaginary = scale * spectrum[i].imaginary;
        pairs[2 * i] = __builtin_shufflevector(real, imaginary, 0, 4, 1, 5);
        pairs[2 * i + 1] = __builtin_shufflevector(real, imaginary, 2, 6, 3, 7);
    }
    fftwf_execute(fft->inverse_plan);
    return fft->time;
}

void spectrum_clear(BinGroup *spectrum, size_t groups) {
    memset(spectrum, 0, groups * sizeof *spectrum);
}

void spectrum_add_product(BinGroup *sum, const BinGroup *a, const BinGroup *b, size_t groups) {
    for (size_t i = 0; i < groups; i++) {
        const BinGroup x = a[i], y = b[i];
        sum[i].real += x.real * y.real - x.imaginary * y.imaginary;
        sum[i].imaginary += x.real * y.imaginary + x.imaginary * y.real;
    }
}
