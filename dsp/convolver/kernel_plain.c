// SPDX-License-Identifier: GPL-3.0-or-later
// Plain C on groups of four floats, which the compiler maps to SSE2, NEON or scalar code.
#include "dsp/convolver/kernel.h"

#define LANES ((size_t)4)
#define PASS_BLOCKS 4
#define TARGET

typedef float Vector __attribute__((vector_size(4 * sizeof(float)), may_alias));

static inline Vector multiply_add(Vector a, Vector b, Vector sum) {
    return sum + a * b;
}

static inline Vector multiply_subtract(Vector a, Vector b, Vector sum) {
    return sum - a * b;
}

static inline void interleave(Vector even, Vector odd, Vector *low, Vector *high) {
    *low = (Vector){even[0], odd[0], even[1], odd[1]};
    *high = (Vector){even[2], odd[2], even[3], odd[3]};
}

static inline void deinterleave(Vector low, Vector high, Vector *even, Vector *odd) {
    *even = (Vector){low[0], low[2], high[0], high[2]};
    *odd = (Vector){low[1], low[3], high[1], high[3]};
}

#include "dsp/convolver/kernel_loops.h"

static bool is_supported(void) {
    return true;
}

const Kernel plain_kernel = {
    .name = "plain", .product_ns = 0.2, .is_supported = is_supported, KERNEL_LOOPS};
