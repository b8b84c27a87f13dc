// SPDX-License-Identifier: GPL-3.0-or-later
// The convolver's inner loops, once for each instruction set. Any thread.
//
// Spectra are cut into slices of `lanes` bins. A cell is one slice of one spectrum: `lanes` real
// parts, then `lanes` imaginary parts, aligned. FFTW's arrays are interleaved.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_LANES 16
#define MAX_TIERS 4

// One partition of one filter, and the input spectrum that it multiplies.
typedef struct {
    uint32_t input_cell; // where that input's ring starts within a slice of the history
    uint32_t age_blocks; // the partition's number
} Term;

// Reading the filters costs more than multiplying by them. Partition p needs no input newer than
// p blocks, so one reading can serve the next p + 1 blocks. Tier t holds partitions from 2^t - 1
// on, and is read once in 2^t blocks.
typedef struct {
    size_t term_count;
    Term *terms;      // [term], output by output
    uint32_t *counts; // [output]: how many terms are its own
    float *cells;     // [slice][term]
} Tier;

// One block's sums of products.
typedef struct {
    const Tier *tiers;
    size_t tier_count, outputs;
    // Cells [slice][input][slot]. Each ring is followed by a copy of its first slots, so that a
    // batch never wraps.
    const float *history;
    size_t history_slice_cells, ring_slots, newest_slot;
    float *ahead;   // cells [slice][phase - 1][output]: sums begun for blocks to come
    float *spectra; // the result, [output][spectrum_floats], interleaved
    size_t spectrum_floats;
} Products;

// The phase of a slice whose `ahead` is not valid: every tier is read, for this block alone.
#define PHASE_UNBATCHED SIZE_MAX

typedef struct {
    const char *name;
    size_t lanes;
    double product_ns; // one complex multiply-add, for the cost model
    bool (*is_supported)(void);

    // `phase` counts blocks, modulo the longest batch.
    void (*multiply)(const Products *products, size_t first_slice, size_t end_slice, size_t phase);
    // points[n] = (real[n] + i imaginary[n]) twist[n], where `twist` is cells.
    void (*twist)(float *points, const float *real, const float *imaginary, const float *twist,
                  size_t bins);
    // samples[n] = Im(points[n] / twist[n]), for any number of frames.
    void (*untwist)(float *samples, const float *points, const float *twist, size_t frames);
    // Interleaved bins, scaled, to cells that lie `stride_cells` apart.
    void (*scatter)(float *cells, size_t stride_cells, const float *spectrum, float scale,
                    size_t bins);
    void (*add)(float *sum, const float *samples, size_t frames);
    // Moves each of `mix` toward `samples` by its gain.
    void (*blend)(float *mix, const float *samples, const float *gains, size_t frames);
} Kernel;

extern const Kernel plain_kernel;
#if defined(__x86_64__)
extern const Kernel avx2_kernel, avx512_kernel;
#endif

// The kernels that this processor runs, from the fastest (0) to the plain one; then NULL.
const Kernel *kernel_by_rank(size_t rank);
