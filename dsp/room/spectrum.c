#include "dsp/room/spectrum.h"

#include "dsp/core/fft.h"
#include "dsp/core/memory.h"
#include "dsp/core/units.h"

#include <fftw3.h>
#include <stdlib.h>
#include <string.h>

Transform *transform_create(size_t at_least) {
    Transform *transform = calloc(1, sizeof *transform);
    if (!transform)
        return NULL;
    transform->size = next_power_of_two(max_size(at_least, 32));
    transform->bins = transform->size / 2 + 1;
    transform->groups = (transform->bins + BIN_LANES - 1) / BIN_LANES;
    transform->time = allocate_aligned(transform->size, sizeof(float));
    transform->interleaved = allocate_aligned(transform->groups, sizeof(BinGroup));
    if (transform->time && transform->interleaved) {
        // Out of place and a power of two, so FFTW runs these without allocating.
        fftwf_complex *bins = (fftwf_complex *)transform->interleaved;
        const int size = (int)transform->size;
        fft_lock_planners();
        transform->forward_plan = fftwf_plan_dft_r2c_1d(size, transform->time, bins, FFTW_ESTIMATE);
        transform->inverse_plan = fftwf_plan_dft_c2r_1d(size, bins, transform->time, FFTW_ESTIMATE);
    }
    if (!transform->forward_plan || !transform->inverse_plan) {
        transform_destroy(transform);
        return NULL;
    }
    return transform;
}

void transform_destroy(Transform *transform) {
    if (!transform)
        return;
    if (transform->forward_plan)
        fftwf_destroy_plan(transform->forward_plan);
    if (transform->inverse_plan)
        fftwf_destroy_plan(transform->inverse_plan);
    free(transform->time);
    free(transform->interleaved);
    free(transform);
}

BinGroup *transform_allocate(const Transform *transform, size_t count) {
    return allocate_aligned(max_size(count, 1), transform->groups * sizeof(BinGroup));
}

void transform_forward(Transform *transform, const float *samples, size_t count,
                       BinGroup *spectrum) {
    memmove(transform->time, samples, count * sizeof(float));
    memset(transform->time + count, 0, (transform->size - count) * sizeof(float));
    fftwf_execute(transform->forward_plan);
    const Lanes *pairs = (const Lanes *)transform->interleaved;
    for (size_t i = 0; i < transform->groups; i++) {
        const Lanes low = pairs[2 * i], high = pairs[2 * i + 1];
        spectrum[i] = (BinGroup){__builtin_shufflevector(low, high, 0, 2, 4, 6),
                                 __builtin_shufflevector(low, high, 1, 3, 5, 7)};
    }
}

float *transform_inverse(Transform *transform, const BinGroup *spectrum) {
    Lanes *pairs = (Lanes *)transform->interleaved;
    const float scale = 1 / (float)transform->size;
    for (size_t i = 0; i < transform->groups; i++) {
        const Lanes real = scale * spectrum[i].real, imaginary = scale * spectrum[i].imaginary;
        pairs[2 * i] = __builtin_shufflevector(real, imaginary, 0, 4, 1, 5);
        pairs[2 * i + 1] = __builtin_shufflevector(real, imaginary, 2, 6, 3, 7);
    }
    fftwf_execute(transform->inverse_plan);
    return transform->time;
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

void spectrum_blend(BinGroup *result, const BinGroup *a, const BinGroup *b, float share,
                    size_t groups) {
    for (size_t i = 0; i < groups; i++)
        result[i] = (BinGroup){a[i].real + share * (b[i].real - a[i].real),
                               a[i].imaginary + share * (b[i].imaginary - a[i].imaginary)};
}
