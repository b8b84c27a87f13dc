// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/transform.h"

#include "dsp/base/memory.h"
#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <fftw3.h>
#include <stdlib.h>

struct Transform {
    const Kernel *kernel;
    size_t bins;
    float *twists; // cells [slice]
    fftwf_plan forward, inverse;
};

static bool is_square(size_t number) {
    const size_t root = (size_t)lround(sqrt((double)number));
    return root * root == number;
}

// FFTW splits such sizes at their square root, with a buffer that it allocates on every call.
static bool needs_buffer(size_t bins) {
    return bins > (1 << 18) && (is_square(bins) || is_square(bins / 2));
}

size_t transform_bins_for(size_t block_frames) {
    size_t slices = fft_fast_size((block_frames + MAX_LANES - 1) / MAX_LANES);
    while (needs_buffer(MAX_LANES * slices))
        slices = fft_fast_size(slices + 1);
    return MAX_LANES * slices;
}

static void fill_twists(Transform *transform) {
    const size_t lanes = transform->kernel->lanes;
    for (size_t n = 0; n < transform->bins; n++) {
        const double angle_rad = M_PI / 2 * (double)n / (double)transform->bins;
        float *real = transform->twists + n / lanes * 2 * lanes + n % lanes;
        real[0] = (float)cos(angle_rad);
        real[lanes] = (float)sin(angle_rad);
    }
}

// Estimated plans are the same on every run, and so is their rounding. Buffered ones allocate.
static fftwf_plan make_plan(size_t bins, float *scratch, int sign) {
    fftwf_complex *points = (fftwf_complex *)scratch;
    return fftwf_plan_dft_1d((int)bins, points, points + bins, sign,
                             FFTW_ESTIMATE | FFTW_NO_BUFFERING);
}

Transform *transform_create(size_t bins, const Kernel *kernel) {
    Transform *transform = calloc(1, sizeof *transform);
    if (!transform)
        return NULL;
    transform->kernel = kernel;
    transform->bins = bins;
    transform->twists = allocate_aligned(2 * bins, sizeof(float));
    float *scratch = allocate_aligned(transform_scratch_floats(bins), sizeof(float));
    if (transform->twists && scratch) {
        fill_twists(transform);
        fft_lock_planners();
        transform->forward = make_plan(bins, scratch, FFTW_FORWARD);
        transform->inverse = make_plan(bins, scratch, FFTW_BACKWARD);
    }
    free(scratch);
    if (!transform->forward || !transform->inverse) {
        transform_destroy(transform);
        return NULL;
    }
    return transform;
}

void transform_destroy(Transform *transform) {
    if (!transform)
        return;
    fft_destroy_float_plans(transform->forward, transform->inverse);
    free(transform->twists);
    free(transform);
}

const float *transform_forward(const Transform *transform, const float *first_half,
                               const float *second_half, float *scratch) {
    float *spectrum = scratch + 2 * transform->bins;
    transform->kernel->twist(scratch, first_half, second_half, transform->twists, transform->bins);
    fftwf_execute_dft(transform->forward, (fftwf_complex *)scratch, (fftwf_complex *)spectrum);
    return spectrum;
}

void transform_inverse(const Transform *transform, float *spectrum, float *samples, size_t frames,
                       float *scratch) {
    fftwf_execute_dft(transform->inverse, (fftwf_complex *)spectrum, (fftwf_complex *)scratch);
    transform->kernel->untwist(samples, scratch, transform->twists, frames);
}
