// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/bench/multiply_add_peak.h"

#include "dsp/base/clock.h"

#include <math.h>

// Enough independent sums to hide the latency, and few enough for sixteen registers.
enum { SUMS = 12, STEPS = 1000000, ROUNDS = 7 };

static volatile float seed = 0.5F;

// The Makefile lets the compiler fuse these.
#define DEFINE_LOOP(name, lanes)                                                                   \
    static void name(void) {                                                                       \
        typedef float Vector __attribute__((vector_size((lanes) * sizeof(float))));                \
        const Vector factor = (Vector){0} + seed;                                                  \
        Vector sums[SUMS];                                                                         \
        for (size_t i = 0; i < SUMS; i++)                                                          \
            sums[i] = factor * seed;                                                               \
        for (size_t step = 0; step < STEPS; step++) {                                              \
            _Pragma("GCC unroll 12") for (size_t i = 0; i < SUMS; i++) sums[i] =                   \
                sums[i] * factor + factor;                                                         \
        }                                                                                          \
        for (size_t i = 0; i < (size_t)SUMS * (lanes); i++)                                        \
            seed = sums[i / (lanes)][i % (lanes)] / 2;                                             \
    }

DEFINE_LOOP(run_4, 4)
#if defined(__x86_64__)
__attribute__((target("avx2,fma"))) DEFINE_LOOP(run_8, 8) __attribute__((target("avx512f")))
DEFINE_LOOP(run_16, 16)
#endif

    double multiply_add_peak_per_s(size_t lanes) {
    void (*run)(void) = run_4;
#if defined(__x86_64__)
    run = lanes == 16 ? run_16 : lanes == 8 ? run_8 : run;
#endif
    double least_s = INFINITY;
    for (size_t round = 0; round < ROUNDS; round++) {
        const double started_s = clock_read_s(CLOCK_THREAD_CPUTIME_ID);
        run();
        least_s = fmin(least_s, clock_read_s(CLOCK_THREAD_CPUTIME_ID) - started_s);
    }
    return (double)lanes * SUMS * STEPS / least_s;
}
