// SPDX-License-Identifier: GPL-3.0-or-later
// The equaliser that makes the near ear's third octaves even. It is the same for every
// loudspeaker, so it leaves the crosstalk cancelled. Never on the audio thread; one at a time.
#pragma once

#include "dsp/transaural/design/spectra.h"

typedef struct Evener Evener;

// All are spectra of the caller's transform: [bin].
typedef struct {
    Band band;
    const double *near_power; // 1 is right; read within the band only
    const double *boost;      // the loudspeakers' summed power; NULL where it has no limit yet
    double max_boost;
    bool causal; // of minimum phase, for filters with no time to spare; else of none
} Unevenness;

Evener *evener_create(size_t fft_size, double rate_hz); // NULL without memory
void evener_destroy(Evener *evener);

// Returns gains[bin], until the next call. Their size is 1 well outside the band.
const double complex *evener_gains(Evener *evener, const Unevenness *unevenness);
// From the quietest to the loudest third octave, before the last gains.
double evener_spread_db(const Evener *evener);
