// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/filter_matrix.h"

#include "dsp/math/units.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static bool extend(Filter *path, size_t taps) {
    if (taps <= path->taps)
        return true;
    float *samples = reallocarray(path->samples, taps, sizeof *samples);
    if (!samples)
        return false;
    memset(samples + path->taps, 0, (taps - path->taps) * sizeof *samples);
    *path = (Filter){samples, taps};
    return true;
}

FilterMatrix *filter_matrix_create(size_t inputs, size_t outputs, size_t taps, double rate_hz) {
    FilterMatrix *matrix = malloc(sizeof *matrix);
    if (!matrix)
        return NULL;
    const size_t paths = inputs * outputs;
    *matrix = (FilterMatrix){inputs, outputs, rate_hz, calloc(paths + 1, sizeof(Filter))};
    bool made = matrix->paths != NULL;
    for (size_t i = 0; made && i < paths; i++)
        made = extend(&matrix->paths[i], taps);
    if (!made) {
        filter_matrix_destroy(matrix);
        return NULL;
    }
    return matrix;
}

FilterMatrix *filter_matrix_copy(const FilterMatrix *matrix) {
    FilterMatrix *copy = filter_matrix_create(matrix->inputs, matrix->outputs, 0, matrix->rate_hz);
    for (size_t i = 0; copy && i < matrix->inputs * matrix->outputs; i++) {
        const Filter *path = &matrix->paths[i];
        if (!extend(&copy->paths[i], path->taps)) {
            filter_matrix_destroy(copy);
            return NULL;
        }
        if (copy->paths[i].samples)
            memcpy(copy->paths[i].samples, path->samples, path->taps * sizeof(float));
    }
    return copy;
}

void filter_matrix_destroy(FilterMatrix *matrix) {
    if (!matrix)
        return;
    for (size_t i = 0; matrix->paths && i < matrix->inputs * matrix->outputs; i++)
        free(matrix->paths[i].samples);
    free(matrix->paths);
    free(matrix);
}

float *filter_matrix_extend(FilterMatrix *matrix, size_t input, size_t output, size_t taps) {
    Filter *path = filter_matrix_path(matrix, input, output);
    return extend(path, taps) ? path->samples : NULL;
}

size_t filter_matrix_longest_taps(const FilterMatrix *matrix) {
    size_t taps = 0;
    for (size_t i = 0; i < matrix->inputs * matrix->outputs; i++)
        taps = max_size(taps, matrix->paths[i].taps);
    return taps;
}

double filter_matrix_peak(const FilterMatrix *matrix) {
    float peak = 0;
    for (size_t i = 0; i < matrix->inputs * matrix->outputs; i++)
        for (size_t tap = 0; tap < matrix->paths[i].taps; tap++)
            if (fabsf(matrix->paths[i].samples[tap]) > peak)
                peak = fabsf(matrix->paths[i].samples[tap]);
    return peak;
}
