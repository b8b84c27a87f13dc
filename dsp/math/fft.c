// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/fft.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <fftw3.h>
#include <stdlib.h>

void fft_lock_planners(void) {
    fftw_make_planner_thread_safe();
    fftwf_make_planner_thread_safe();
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
