// SPDX-License-Identifier: GPL-3.0-or-later
// Noise, filters and the direct sum in double precision, for the convolver's tests.
#pragma once

#include "dsp/convolver/convolver.h"
#include "dsp/convolver/plan.h"

typedef struct {
    size_t channels, frames;
    float **samples; // [channel][frame]
} Signal;

Signal signal_silence(size_t channels, size_t frames);
Signal signal_noise(size_t channels, size_t frames, uint64_t seed);
FilterMatrix *noise_filters(size_t inputs, size_t outputs, size_t taps, uint64_t seed);

// One sample of the exact convolution.
double direct_sum(const FilterMatrix *filters, Signal input, size_t output, size_t frame);
// The error of `output`, which lags by `latency_frames`, at a few hundred frames of a range.
double convolution_error_db(const FilterMatrix *filters, Signal input, Signal output,
                            size_t latency_frames, size_t first_frame, size_t end_frame);

// Levels of the given block sizes, ended by 0, each with every tier.
Plan forced_plan(const Kernel *kernel, size_t taps, const size_t *block_frames);
// Processes the whole periods from one frame up to another, and returns where it stopped.
size_t play(Convolver *convolver, size_t period_frames, Signal input, Signal output,
            size_t first_frame, size_t end_frame);
