// SPDX-License-Identifier: GPL-3.0-or-later
// What an impulse response says: when the sound arrives, its levels, its decay, and how two ears or
// two loudspeakers differ. Any thread but the audio thread. A figure is NAN where the response
// cannot give it, as when it is silent, or without memory.
#pragma once

#include "dsp/signal/filter_matrix.h"

#include <math.h>
#include <stdbool.h>

typedef struct {
    const float *samples; // may be NULL when there are no frames
    size_t frames;
    double rate_hz;
} Response;

Response response_of_path(const FilterMatrix *matrix, size_t input, size_t output);
// The part from `from_s` up to `to_s`, as far as the response has it.
Response response_between(Response response, double from_s, double to_s);
double response_energy(Response response);

typedef struct {
    double low_hz, high_hz; // 0 and INFINITY leave a side open
} Band;

#define WHOLE_BAND ((Band){0, INFINITY})
Band band_around(double centre_hz, double octaves);

// A third-order Butterworth band-pass, run backwards in time so that its ringing does not lengthen
// a decay. filtered[response.frames]. False without memory.
bool response_filter_band(Response response, Band band, float *filtered);

size_t response_peak_frame(Response response); // of the largest magnitude
// The first sample within 20 dB of the peak (ISO 3382-1).
size_t response_onset_frame(Response response);
// The top of the direct sound, between samples. A reflection may be up to 12 dB stronger.
double response_delay_s(Response response);

// The mean power gain over a band, and the same over bands `octaves` wide about some frequencies.
double response_level_db(Response response, Band band);
bool response_levels_db(Response response, const double *frequencies_hz, size_t count,
                        double octaves, double *levels_db);

// The energy within `direct_s` of the direct sound against that of the `reverberant_s` after it.
// Usually 0.0025 and INFINITY; Haneda takes 0.012 and 0.02.
double direct_to_reverberant_db(Response response, double direct_s, double reverberant_s);

// How much later the band comes in `second`: the lag, within `reach_s`, at which they correlate
// best.
double response_lag_s(Response first, Response second, Band band, double reach_s);

// Both are positive for a source on the left. The time is the lag within 1 ms.
double interaural_level_db(Response left, Response right, Band band);
double interaural_time_s(Response left, Response right, Band band);

// The band's energy from each input k to output k, against that to every other output.
double separation_db(const FilterMatrix *matrix, Band band);
