// SPDX-License-Identifier: GPL-3.0-or-later
// One period of a measuring signal, and the way back from a system's steady answer to its impulse
// response. Never on the audio thread; one thread at a time for each object.
#pragma once

#include "dsp/math/fft.h"

#include <stdbool.h>

typedef enum {
    SIGNAL_TSP,         // the time-stretched pulse with m = N/4, rising
    SIGNAL_MLS,         // a maximum-length sequence
    SIGNAL_SWEEP,       // exponential from 20 Hz up, and flat below, so that it inverts exactly
    SIGNAL_FALLING_TSP, // as Yano and Hatano print it; its distortion lands inside the response
} SignalKind;

typedef struct {
    SignalKind kind;
    unsigned order;
    size_t frames;            // 2^order, or one less for MLS
    double *samples;          // [frames], with a peak of 1
    double complex *spectrum; // [fft->bins]
    RealFft *fft;             // of one period; scratch for any user
} Excitation;

// `order` is from MLS_MIN_ORDER to MLS_MAX_ORDER. NULL without memory.
Excitation *excitation_create(SignalKind kind, unsigned order, double rate_hz);
void excitation_destroy(Excitation *excitation);

// period[frames], in place. False without memory.
bool excitation_deconvolve(Excitation *excitation, double *period);
// Moves period[frames] earlier, in a circle, by any part of a frame.
void excitation_advance(Excitation *excitation, double *period, double frames);
