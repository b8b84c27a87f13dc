// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/kernel.h"

#include "dsp/base/memory.h"

static const Kernel *const kernels[] = {
#if defined(__x86_64__)
    &avx512_kernel,
    &avx2_kernel,
#endif
    &plain_kernel,
};

const Kernel *kernel_by_rank(size_t rank) {
    for (size_t i = 0; i < COUNT_OF(kernels); i++)
        if (kernels[i]->is_supported() && rank-- == 0)
            return kernels[i];
    return NULL;
}
