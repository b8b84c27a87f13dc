// SPDX-License-Identifier: GPL-3.0-or-later
// Gives a filter the magnitude response of another, with little change to its phase and none to its
// length. Minimum-phase factors come first, because they leave a crossover's zeros in place. At
// narrow notches they would ring for seconds, so least squares on the magnitudes does the rest, by
// conjugate gradients. Never on the audio thread; one thread at a time.
#pragma once

#include "dsp/signal/filter_matrix.h"

#include <stdbool.h>

typedef struct MagnitudeFit MagnitudeFit;

// Frequencies are shares of the Nyquist frequency: the fit holds up to `passband`, and fades out
// toward `free_above`. NULL without memory.
MagnitudeFit *magnitude_fit_create(double passband, double free_above);
void magnitude_fit_destroy(MagnitudeFit *fit);
// What it holds while it works on a filter of this length.
size_t magnitude_fit_memory_bytes(size_t taps);

// Changes the taps of `filter`. `error_db` is the largest error that is left in the passband. Where
// the wanted response is over 26 dB below its peak, only a leak beyond -50 dB counts. False without
// memory.
bool magnitude_fit_apply(MagnitudeFit *fit, const float *wanted, size_t wanted_taps, Filter *filter,
                         double *error_db);
