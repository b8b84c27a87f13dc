// SPDX-License-Identifier: GPL-3.0-or-later
// Seeded noise (SplitMix64), the same on every machine. Any thread.
#pragma once

#include <stdint.h>

typedef struct {
    uint64_t state; // the seed, at first
} Random;

static inline uint64_t random_bits(Random *random) {
    uint64_t bits = random->state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

// Uniform in [-1, 1).
static inline double random_signed(Random *random) {
    return (double)(random_bits(random) >> 11) * 0x1p-52 - 1;
}
