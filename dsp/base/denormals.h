// SPDX-License-Identifier: GPL-3.0-or-later
// Denormal numbers cost up to a hundred times the usual, so every DSP thread flushes them to zero.
#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

// Applies to the calling thread. Cheap enough to call once a period.
static inline void denormals_flush(void) {
#if defined(__x86_64__)
    const unsigned flush_results_and_operands = 0x8040;
    _mm_setcsr(_mm_getcsr() | flush_results_and_operands);
#elif defined(__aarch64__)
    unsigned long control;
    __asm__ volatile("mrs %0, fpcr" : "=r"(control));
    __asm__ volatile("msr fpcr, %0" : : "r"(control | (1UL << 24)));
#endif
}
