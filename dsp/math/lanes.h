// SPDX-License-Identifier: GPL-3.0-or-later
// Several floats at a time, in whatever vector registers the processor has. Any thread.
#pragma once

#include <stddef.h>

#define LANES 8
#define HALF_LANES 4

// At any float's address.
#define FLOAT_VECTOR(count)                                                                        \
    __attribute__((vector_size((count) * sizeof(float)), aligned(4), may_alias))
typedef float Lanes FLOAT_VECTOR(LANES);
// For loops that are not also compiled for AVX2, where eight floats would not stay in a register.
typedef float HalfLanes FLOAT_VECTOR(HALF_LANES);

// Compiles a function for AVX2 as well, to be chosen when the program starts. Nothing is fused or
// reordered, so machines agree to the bit. ThreadSanitizer is not ready that early.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define ALSO_FOR_AVX2 __attribute__((target_clones("avx2", "default")))
#else
#define ALSO_FOR_AVX2
#endif

// sum[i] += factor * values[i]
void lanes_add_scaled(float *sum, const float *values, float factor, size_t count);
// product[i] = a[i] * b[i]
void lanes_multiply(float *product, const float *a, const float *b, size_t count);
