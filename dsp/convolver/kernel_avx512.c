// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/kernel.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define LANES ((size_t)16)
#define PASS_BLOCKS 8
#define TARGET __attribute__((target("avx512f")))

typedef __m512 Vector;

TARGET static inline Vector multiply_add(Vector a, Vector b, Vector sum) {
    return _mm512_fmadd_ps(a, b, sum);
}

TARGET static inline Vector multiply_subtract(Vector a, Vector b, Vector sum) {
    return _mm512_fnmadd_ps(a, b, sum);
}

// Picks from the 32 floats of a and b those at `places`, and those `shift` further on.
TARGET static inline void pick(Vector a, Vector b, __m512i places, int shift, Vector *first,
                               Vector *second) {
    *first = _mm512_permutex2var_ps(a, places, b);
    *second = _mm512_permutex2var_ps(a, _mm512_add_epi32(places, _mm512_set1_epi32(shift)), b);
}

TARGET static inline void interleave(Vector even, Vector odd, Vector *low, Vector *high) {
    pick(even, odd, _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23), 8,
         low, high);
}

TARGET static inline void deinterleave(Vector low, Vector high, Vector *even, Vector *odd) {
    pick(low, high, _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30), 1,
         even, odd);
}

#include "dsp/convolver/kernel_loops.h"

static bool is_supported(void) {
    return __builtin_cpu_supports("avx512f");
}

const Kernel avx512_kernel = {
    .name = "AVX-512", .product_ns = 0.04, .is_supported = is_supported, KERNEL_LOOPS};
#endif
