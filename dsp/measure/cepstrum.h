// SPDX-License-Identifier: GPL-3.0-or-later
// The complex cepstrum of an impulse response, and its low-pass liftering, which smooths away noise
// that is spread along the response. Never on the audio thread.
#pragma once

#include "dsp/math/fft.h"

#include <stdbool.h>

typedef enum {
    LIFTER_RECTANGULAR,
    LIFTER_HANN,
    LIFTER_HAMMING,
    LIFTER_BLACKMAN,
    LIFTER_BLACKMAN_HARRIS,
    LIFTER_COUNT
} LifterWindow;

extern const char *const lifter_window_names[]; // ends in NULL

// The transform is this many times as long as the response, or up to twice that.
enum { CEPSTRUM_OVERSAMPLING = 16 };

typedef struct {
    size_t frames;     // of the response
    long delay_frames; // the linear-phase term that was taken out
    double sign;       // and the polarity; 0 for a silent response
    double *values;    // [fft->size], with the negative quefrencies at the end
    RealFft *fft;
} Cepstrum;

Cepstrum *cepstrum_create(const double *response, size_t frames); // NULL without memory
void cepstrum_destroy(Cepstrum *cepstrum);

// The response again, from the quefrencies within `width` frames of zero under a window, with its
// delay and polarity put back. `width` is at least 1. response[frames].
void cepstrum_lifter(const Cepstrum *cepstrum, LifterWindow window, size_t width, double *response);
