// SPDX-License-Identifier: GPL-3.0-or-later
// Band-limited interpolation rings before each sample. In a filter that starts at once, part of
// that ringing falls before time zero, and cutting it off changes the gain by decibels. This makes
// up for it without adding delay: first with the least-squares best first taps, then with a fit of
// the magnitude that is still wrong. Never on the audio thread; one thread at a time.
#pragma once

#include "dsp/signal/filter_matrix.h"

#include <stdbool.h>

typedef struct Onset Onset;

// `band` is the share of the Nyquist frequency that the source could hold, at most 1. NULL without
// memory.
Onset *onset_create(size_t early_taps, double band);
void onset_destroy(Onset *onset);

// The most by which the correction lengthens a filter.
size_t onset_added_taps(double band);

// `samples` has `early_taps` before time zero, then `taps`. Allocates the samples of `filter`,
// which starts empty; false without memory. `error_db` is as for magnitude_fit_apply.
bool onset_make_causal(Onset *onset, const float *samples, size_t taps, Filter *filter,
                       double *error_db);
