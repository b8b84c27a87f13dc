// SPDX-License-Identifier: GPL-3.0-or-later
// How much later one recording of a sound comes than another. Never on the audio thread.
#pragma once

#include "dsp/math/fft.h"
#include "dsp/signal/sound.h"

#include <stdbool.h>

// Converters alias above this share of the band, so what is there does not repeat under drift.
#define REPEATING_BAND_SHARE 0.84

typedef struct {
    bool found;          // the match stands out from those at other lags
    double frames;       // between samples
    double doubt_frames; // four standard errors
} Lag;

// cross[fft->bins] is the later spectrum times the earlier's conjugate. `fft` is scratch.
Lag lag_of_cross_spectrum(RealFft *fft, const double complex *cross, long reach_frames);

// A sound that was recorded twice.
typedef struct {
    const Sound *first, *again; // with the same channels; they may be one
    long first_frame;           // where it begins in `first`
    size_t frames;
    double expected_frame; // where it should begin in `again`
    long reach_frames;
} Repetition;

// How much later than expected it came again, in the channel where that is most: 0 within doubt,
// and NAN if no channel has it twice. False without memory.
bool lag_of_repetition(Repetition repetition, double *slip_frames);
