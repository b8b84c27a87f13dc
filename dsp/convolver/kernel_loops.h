// SPDX-License-Identifier: GPL-3.0-or-later
// The loops of kernel.h, written once. Each kernel's file includes this after defining LANES,
// TARGET, PASS_BLOCKS (for how many blocks its registers hold sums), the type Vector, multiply_add,
// multiply_subtract, interleave and deinterleave.
#pragma once

#include "dsp/convolver/kernel.h"

#include <string.h>

#define CELL_FLOATS (2 * LANES)
#define MAX_BATCH (1 << (MAX_TIERS - 1))
#define PREFETCH_FLOATS 1024
// With constant arguments these leave straight code whose sums stay in registers.
#define SPECIALISED TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

typedef struct {
    Vector real, imaginary;
} Cell;

// How far a tier has been read.
typedef struct {
    const Term *term;
    const Cell *cell;
} Cursor;

SPECIALISED Vector load(const float *from) {
    Vector vector;
    memcpy(&vector, from, sizeof vector);
    return vector;
}

SPECIALISED void store(float *to, Vector vector) {
    memcpy(to, &vector, sizeof vector);
}

SPECIALISED Cell load_interleaved(const float *from) {
    Cell cell;
    deinterleave(load(from), load(from + LANES), &cell.real, &cell.imaginary);
    return cell;
}

SPECIALISED void store_interleaved(float *to, Cell cell) {
    Vector low, high;
    interleave(cell.real, cell.imaginary, &low, &high);
    store(to, low);
    store(to + LANES, high);
}

// Adds the next `count` terms to the sums of `batch` successive blocks.
SPECIALISED void add_terms(Cell *sums, size_t batch, Cursor *cursor, size_t count,
                           const Cell *history, size_t newest_slot, size_t ring_slots) {
    for (const Term *end = cursor->term + count; cursor->term < end; cursor->term++) {
        const size_t age = cursor->term->age_blocks;
        const size_t slot = (age > newest_slot ? newest_slot + ring_slots : newest_slot) - age;
        const Cell *inputs = history + cursor->term->input_cell + slot;
        for (size_t line = 0; line < CELL_FLOATS; line += 16)
            __builtin_prefetch((const float *)cursor->cell + PREFETCH_FLOATS + line);
        const Vector real = cursor->cell->real, imaginary = cursor->cell->imaginary;
        cursor->cell++;
        UNROLLED for (size_t block = 0; block < batch; block++) {
            const Vector input_real = inputs[block].real, input_imaginary = inputs[block].imaginary;
            Cell *sum = &sums[block];
            sum->real = multiply_add(real, input_real, sum->real);
            sum->imaginary = multiply_add(imaginary, input_real, sum->imaginary);
            sum->real = multiply_subtract(imaginary, input_imaginary, sum->real);
            sum->imaginary = multiply_add(real, input_imaginary, sum->imaginary);
        }
    }
}

// One slice of every output, from the first `due_tiers` tiers.
SPECIALISED void multiply_slice(const Products *products, size_t slice, size_t phase,
                                size_t due_tiers, bool batched) {
    const size_t outputs = products->outputs, batch = batched ? (size_t)1 << (due_tiers - 1) : 1;
    const size_t newest_slot = products->newest_slot, ring_slots = products->ring_slots;
    const size_t later_phases = ((size_t)1 << (products->tier_count - 1)) - 1;
    const Cell *history = (const Cell *)products->history + slice * products->history_slice_cells;
    Cell *ahead = (Cell *)products->ahead + slice * later_phases * outputs;
    Cursor cursors[MAX_TIERS];
    UNROLLED for (size_t t = 0; t < due_tiers; t++) {
        const Tier *tier = &products->tiers[t];
        cursors[t] = (Cursor){tier->terms, (const Cell *)tier->cells + slice * tier->term_count};
    }
    for (size_t output = 0; output < outputs; output++) {
        Cell sums[MAX_BATCH];
        UNROLLED for (size_t block = 0; block < batch; block++) {
            sums[block].real = sums[block].imaginary = (Vector){0};
            if (phase > 0) {
                sums[block].real = ahead[(phase + block - 1) * outputs + output].real;
                sums[block].imaginary = ahead[(phase + block - 1) * outputs + output].imaginary;
            }
        }
        UNROLLED for (size_t t = 0; t < due_tiers; t++) {
            const size_t blocks = batched ? (size_t)1 << t : 1,
                         count = products->tiers[t].counts[output];
            if (blocks > PASS_BLOCKS) {
                Cursor again = cursors[t];
                add_terms(sums + PASS_BLOCKS, PASS_BLOCKS, &again, count, history + PASS_BLOCKS,
                          newest_slot, ring_slots);
            }
            add_terms(sums, blocks > PASS_BLOCKS ? PASS_BLOCKS : blocks, &cursors[t], count,
                      history, newest_slot, ring_slots);
        }
        store_interleaved(
            products->spectra + output * products->spectrum_floats + slice * CELL_FLOATS, sums[0]);
        UNROLLED for (size_t block = 1; block < batch; block++) {
            ahead[(phase + block - 1) * outputs + output].real = sums[block].real;
            ahead[(phase + block - 1) * outputs + output].imaginary = sums[block].imaginary;
        }
    }
}

TARGET static void multiply(const Products *products, size_t first_slice, size_t end_slice,
                            size_t phase) {
    size_t due_tiers = 1;
    while (due_tiers < products->tier_count && phase % ((size_t)1 << due_tiers) == 0)
        due_tiers++;
    while (phase > 0 && due_tiers > 1 && products->tiers[due_tiers - 1].term_count == 0)
        due_tiers--;
    for (size_t slice = first_slice; slice < end_slice; slice++) {
        if (phase == PHASE_UNBATCHED)
            multiply_slice(products, slice, 0, MAX_TIERS, false); // unused tiers are empty
        else if (due_tiers == 1)
            multiply_slice(products, slice, phase, 1, true);
        else if (due_tiers == 2)
            multiply_slice(products, slice, phase, 2, true);
        else if (due_tiers == 3)
            multiply_slice(products, slice, phase, 3, true);
        else
            multiply_slice(products, slice, phase, 4, true);
    }
}

TARGET static void twist(float *points, const float *real, const float *imaginary,
                         const float *twists, size_t bins) {
    for (size_t n = 0; n < bins; n += LANES) {
        const Cell turn = ((const Cell *)twists)[n / LANES];
        const Vector a = load(real + n), b = load(imaginary + n);
        store_interleaved(points + 2 * n,
                          (Cell){multiply_subtract(b, turn.imaginary, a * turn.real),
                                 multiply_add(a, turn.imaginary, b * turn.real)});
    }
}

SPECIALISED Vector untwist_slice(const float *points, const float *twists, size_t n) {
    const Cell turn = ((const Cell *)twists)[n / LANES], point = load_interleaved(points + 2 * n);
    return multiply_subtract(point.real, turn.imaginary, point.imaginary * turn.real);
}

TARGET static void untwist(float *samples, const float *points, const float *twists,
                           size_t frames) {
    size_t n = 0;
    for (; n + LANES <= frames; n += LANES)
        store(samples + n, untwist_slice(points, twists, n));
    if (n < frames) {
        const Vector rest = untwist_slice(points, twists, n);
        memcpy(samples + n, &rest, (frames - n) * sizeof(float));
    }
}

TARGET static void scatter(float *cells, size_t stride_cells, const float *spectrum, float scale,
                           size_t bins) {
    for (size_t slice = 0; slice < bins / LANES; slice++) {
        const Cell cell = load_interleaved(spectrum + slice * CELL_FLOATS);
        ((Cell *)cells)[slice * stride_cells].real = cell.real * scale;
        ((Cell *)cells)[slice * stride_cells].imaginary = cell.imaginary * scale;
    }
}

TARGET static void add(float *sum, const float *samples, size_t frames) {
    size_t n = 0;
    for (; n + LANES <= frames; n += LANES)
        store(sum + n, load(sum + n) + load(samples + n));
    for (; n < frames; n++)
        sum[n] += samples[n];
}

// Gains of 0 and 1 give one side exactly, however loud the other is.
TARGET static void blend(float *mix, const float *samples, const float *gains, size_t frames) {
    size_t n = 0;
    for (; n + LANES <= frames; n += LANES) {
        const Vector gain = load(gains + n);
        store(mix + n, multiply_add(gain, load(samples + n), (1 - gain) * load(mix + n)));
    }
    for (; n < frames; n++)
        mix[n] = gains[n] * samples[n] + (1 - gains[n]) * mix[n];
}

#define KERNEL_LOOPS                                                                               \
    .lanes = LANES, .multiply = multiply, .twist = twist, .untwist = untwist, .scatter = scatter,  \
    .add = add, .blend = blend
