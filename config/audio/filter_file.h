// SPDX-License-Identifier: GPL-3.0-or-later
// Filter matrices in every format that Hedron takes. Any thread but the audio thread.
#pragma once

#include "config/audio/filter_request.h"

// One file that holds the matrix (channel k is output k, and the inputs' responses follow one
// another), or one file per input. Where the request gives both counts, single filters may also
// come as one file per path, or per path of the diagonal.
FilterMatrix *filter_file_read(const char *const *paths, size_t path_count,
                               const FilterRequest *request, Error *error);

// A packed WAV with its input-count tag, whole or not at all.
bool filter_file_write(const char *path, const FilterMatrix *filters, Error *error);
