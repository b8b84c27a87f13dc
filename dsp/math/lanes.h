// SPDX-License-Identifier: GPL-3.0-or-later
// Several floats at a time, in whatever vector registers the processor has. Any thread.
#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define LANES 8
#define HALF_LANES 4

// At any float's address.
#define FLOAT_VECTOR(count)                                                                        \
    __attribute__((vector_size((count) * sizeof(float)), aligned(4), may_alias))
typedef float Lanes FLOAT_VECTOR(LANES);
// For loops that are not also compiled for AVX2, where eight floats would not stay in a register.
typedef float HalfLanes FLOAT_VECTOR(HALF_LANES);

// What comparing Lanes gives: all bits set where it holds.
typedef int32_t LaneFlags FLOAT_VECTOR(LANES);
#define LANES_PICK(flags, where_set, elsewhere)                                                    \
    ((Lanes)(((flags) & (LaneFlags)(where_set)) | (~(flags) & (LaneFlags)(elsewhere))))

// Compiles a function for AVX2 as well, to be chosen when the program starts. Nothing is fused or
// reordered, so machines agree to the bit. ThreadSanitizer is not ready that early.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define ALSO_FOR_AVX2 __attribute__((target_clones("avx2", "default")))
#else
#define ALSO_FOR_AVX2
#endif

// The natural logarithm is the exponent's plus the series of 2 artanh((m - 1) / (m + 1)) for a
// mantissa m within a factor of root 2 of 1, where five terms are exact to a float. 0 gives -88.
static inline void lanes_take_logarithm(Lanes *values) {
    enum { MANTISSA_BITS = 23, ROOT_HALF_BITS = 0x3f3504f3 };
    const LaneFlags bits = (LaneFlags)*values;
    const LaneFlags exponent = (bits - (int32_t)ROOT_HALF_BITS) >> (int32_t)MANTISSA_BITS;
    const Lanes mantissa = (Lanes)(bits - exponent * (1 << MANTISSA_BITS));
    const Lanes s = (mantissa - 1) / (mantissa + 1), t = s * s;
    *values = __builtin_convertvector(exponent, Lanes) * (float)M_LN2 +
              s * (2 + t * (2.0F / 3 + t * (2.0F / 5 + t * (2.0F / 7 + t * (2.0F / 9)))));
}

// sum[i] += factor * values[i]
void lanes_add_scaled(float *sum, const float *values, float factor, size_t count);
// product[i] = a[i] * b[i]
void lanes_multiply(float *product, const float *a, const float *b, size_t count);
