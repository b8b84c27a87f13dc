// Filter matrices in every format that Hedron takes. Any thread but the audio thread.
#pragma once

#include "dsp/core/error.h"
#include "dsp/core/filter_matrix.h"

typedef struct {
    size_t inputs, outputs; // what the file must have; 0 leaves it to the file
    double rate_hz;         // resampled to this, with gain and timing kept; 0 keeps the file's
} FilterRequest;

// One file that holds the matrix (channel k is output k, and the inputs' responses follow one
// another), or one file per input.
FilterMatrix *filter_file_read(const char *const *paths, size_t path_count,
                               const FilterRequest *request, Error *error);

// A packed WAV with its input-count tag, whole or not at all.
bool filter_file_write(const char *path, const FilterMatrix *filters, Error *error);
