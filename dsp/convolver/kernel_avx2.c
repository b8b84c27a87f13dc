// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/kernel.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define LANES ((size_t)8)
#define PASS_BLOCKS 4
#define TARGET __attribute__((target("avx2,fma")))

typedef __m256 Vector;

TARGET static inline Vector multiply_add(Vector a, Vector b, Vector sum) {
    return _mm256_fmadd_ps(a, b, sum);
}

TARGET static inline Vector multiply_subtract(Vector a, Vector b, Vector sum) {
    return _mm256_fnmadd_ps(a, b, sum);
}

TARGET static inline void interleave(Vector even, Vector odd, Vector *low, Vector *high) {
    const Vector first = _mm256_unpacklo_ps(even, odd), second = _mm256_unpackhi_ps(even, odd);
    *low = _mm256_permute2f128_ps(first, second, 0x20);
    *high = _mm256_permute2f128_ps(first, second, 0x31);
}

TARGET static inline void deinterleave(Vector low, Vector high, Vector *even, Vector *odd) {
    const Vector first = _mm256_permute2f128_ps(low, high, 0x20);
    const Vector second = _mm256_permute2f128_ps(low, high, 0x31);
    *even = _mm256_shuffle_ps(first, second, _MM_SHUFFLE(2, 0, 2, 0));
    *odd = _mm256_shuffle_ps(first, second, _MM_SHUFFLE(3, 1, 3, 1));
}

#include "dsp/convolver/kernel_loops.h"

static bool is_supported(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const Kernel avx2_kernel = {
    .name = "AVX2+FMA", .product_ns = 0.08, .is_supported = is_supported, KERNEL_LOOPS};
#endif
