// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/mls.h"

#include <stdint.h>
#include <stdlib.h>

// Bit j stands for x^j.
static uint32_t primitive_polynomial(unsigned order) {
    static const uint32_t polynomials[] = {0x171,   0x221,   0x481,    0xa01,    0x1c11,
                                           0x3901,  0x7005,  0xc001,   0x1a011,  0x24001,
                                           0x40801, 0xe4001, 0x120001, 0x280001, 0x600001};
    return polynomials[order - MLS_MIN_ORDER];
}

// The state holds the last `order` bits of the sequence, the newest in bit 0.
static uint32_t next_state(unsigned order, uint32_t state) {
    const uint32_t bit = (uint32_t)__builtin_parity(state & primitive_polynomial(order) >> 1);
    return (state << 1 | bit) & ((1U << order) - 1);
}

// The bit of k frames ago is the parity of the state under a mask; this gives the mask for k + 1.
static uint32_t next_mask(unsigned order, uint32_t mask) {
    mask <<= 1;
    return mask >> order ? mask ^ primitive_polynomial(order) : mask;
}

void mls_generate(unsigned order, double *sequence) {
    const size_t frames = ((size_t)1 << order) - 1;
    uint32_t state = (uint32_t)frames;
    for (size_t i = 0; i < frames; i++, state = next_state(order, state))
        sequence[i] = state & 1 ? -1 : 1;
}

static void hadamard_transform(double *values, size_t size) {
    for (size_t span = 1; span < size; span *= 2)
        for (size_t group = 0; group < size; group += 2 * span)
            for (size_t i = group; i < group + span; i++) {
                const double first = values[i], second = values[i + span];
                values[i] = first + second;
                values[i + span] = first - second;
            }
}

bool mls_deconvolve(unsigned order, double *period) {
    const size_t size = (size_t)1 << order, frames = size - 1;
    double *const work = calloc(size, sizeof *work);
    if (!work)
        return false;
    uint32_t state = (uint32_t)frames, mask = 1;
    for (size_t i = 0; i < frames; i++, state = next_state(order, state))
        work[state] = period[i];
    hadamard_transform(work, size);
    // The sequence's correlation is -1, not 0, off its peak; work[0] is what that adds.
    for (size_t lag = 0; lag < frames; lag++, mask = next_mask(order, mask))
        period[lag] = (work[mask] - work[0]) / (double)size;
    free(work);
    return true;
}
