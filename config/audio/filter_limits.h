// SPDX-License-Identifier: GPL-3.0-or-later
// For the readers of filters: allocation and resampling that check the limits first, and name the
// file in their errors. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/signal/filter_matrix.h"

bool filter_check_channels(size_t inputs, size_t outputs, const char *path, Error *error);
bool filter_check_taps(size_t taps, const char *path, Error *error);

// As filter_matrix_create.
FilterMatrix *filter_allocate(size_t inputs, size_t outputs, size_t taps, double rate_hz,
                              const char *path, Error *error);

// As resample_filters, but it takes over `filters`, which may be NULL after an earlier failure.
// A rate of 0 keeps theirs.
FilterMatrix *filter_resample(FilterMatrix *filters, const double *delays_frames, double rate_hz,
                              const char *path, Error *error);
