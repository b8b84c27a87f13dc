// SPDX-License-Identifier: GPL-3.0-or-later
// A real transform of 2 x `bins` points, done as one complex FFTW transform of `bins` points.
//
// The two halves of the window become real and imaginary parts, turned by exp(i pi n / (2 bins)).
// That samples the spectrum half a bin higher than usual: no bin is purely real, nothing has to be
// untangled, and products wrap around with a change of sign, into the half that overlap-save drops.
#pragma once

#include "dsp/convolver/kernel.h"

typedef struct Transform Transform;

// The fewest bins for blocks of this size with which FFTW is fast and does not allocate.
size_t transform_bins_for(size_t block_frames);
// The aligned room that one thread needs for the calls below.
static inline size_t transform_scratch_floats(size_t bins) {
    return 4 * bins;
}

// Any thread but the audio thread. NULL without memory.
Transform *transform_create(size_t bins, const Kernel *kernel);
void transform_destroy(Transform *transform);

// Any threads at once. Each half is [bins]. Returns the interleaved spectrum, within `scratch`.
const float *transform_forward(const Transform *transform, const float *first_half,
                               const float *second_half, float *scratch);
// Gives the first `frames` of the second half, times `bins`. `spectrum` is aligned.
void transform_inverse(const Transform *transform, float *spectrum, float *samples, size_t frames,
                       float *scratch);
