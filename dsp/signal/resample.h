// SPDX-License-Identifier: GPL-3.0-or-later
// Changes of sample rate. Levels and timing are kept up to 91% of the lower Nyquist frequency,
// which is 20 kHz at 44.1 kHz. Never on the audio thread. What allocates returns NULL without
// memory.
#pragma once

#include "dsp/signal/filter_matrix.h"
#include "dsp/signal/sound.h"

// A signal: its amplitude and duration are kept.
Sound *resample_sound(const Sound *sound, double rate_hz);

typedef struct {
    void (*on_progress)(void *context, double share_done); // after each path
    void *context;
    double error_db; // on return: the largest gain error of the filters that start at once
} ResampleReport;

// Filters: their frequency responses are kept, and each grows by its ringing. `delays_frames` is
// NULL, or [input * outputs + output] at the old rate, at least 0 and not necessarily whole.
// `report` may be NULL.
FilterMatrix *resample_filters(const FilterMatrix *filters, const double *delays_frames,
                               double rate_hz, ResampleReport *report);

// The most taps that resample_filters gives a path of `taps`, its delay included.
size_t resample_filter_taps(size_t taps, double from_hz, double to_hz);
// What resample_filters borrows besides, for paths of up to so many taps before and after.
size_t resample_scratch_bytes(size_t paths, size_t longest_taps, size_t new_taps);
