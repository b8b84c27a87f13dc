// SPDX-License-Identifier: GPL-3.0-or-later
// Impulse responses from some inputs to some outputs, sparse or dense. Channels count from 0.
// Never on the audio thread. What allocates returns NULL without memory.
#pragma once

#include <stddef.h>

typedef struct {
    float *samples; // [taps]; NULL where the input does not reach the output
    size_t taps;
} Filter;

typedef struct {
    size_t inputs, outputs;
    double rate_hz;
    Filter *paths; // [input * outputs + output]
} FilterMatrix;

// Every path has `taps` zeros; with 0 taps there are no paths yet.
FilterMatrix *filter_matrix_create(size_t inputs, size_t outputs, size_t taps, double rate_hz);
FilterMatrix *filter_matrix_copy(const FilterMatrix *matrix);
void filter_matrix_destroy(FilterMatrix *matrix);

static inline Filter *filter_matrix_path(const FilterMatrix *matrix, size_t input, size_t output) {
    return &matrix->paths[input * matrix->outputs + output];
}

// Pads a path with zeros to at least `taps` > 0, and returns its samples.
float *filter_matrix_extend(FilterMatrix *matrix, size_t input, size_t output, size_t taps);

size_t filter_matrix_longest_taps(const FilterMatrix *matrix);
// The largest magnitude of any tap.
double filter_matrix_peak(const FilterMatrix *matrix);
