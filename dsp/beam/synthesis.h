// SPDX-License-Identifier: GPL-3.0-or-later
// From the drivers' weights at the design frequencies to compact filters, trims included, and the
// boost that a design may use so that those filters keep to the limit. Never on the audio thread;
// one thread at a time for each object.
#pragma once

#include "dsp/beam/radiation.h"
#include "dsp/math/fft.h"

typedef struct {
    size_t delay_frames; // where the filters peak
    size_t tail_frames;  // from there to their end
} FilterSpan;

// The delay takes at most half the taps. The tail ends after three times the delay, as little is
// left by then.
FilterSpan filter_span(size_t most_taps, double delay_s, double rate_hz);
// The filters' length, which the longest trim adds to.
size_t filter_span_taps(FilterSpan span, const Radiation *radiation);

// Both are sums of the drivers' squared weights.
typedef struct {
    double aim;     // widen the beam to stay within this
    double ceiling; // turn it down to stay within this
} BoostLimit;

BoostLimit boost_limit_at(const Radiation *radiation, FilterSpan span, double max_boost_db,
                          double frequency_hz);

// [node]: the aims over the whole grid. Release with free; NULL without memory.
double *boost_aims(const Radiation *radiation, FilterSpan span, double max_boost_db);

typedef struct Synthesis Synthesis;

Synthesis *synthesis_create(const Radiation *radiation, FilterSpan span); // NULL without memory
void synthesis_destroy(Synthesis *synthesis);

// weights[node * drivers + driver] to filters[driver], which have filter_span_taps each.
void synthesis_run(Synthesis *synthesis, const double complex *weights, Filter *filters);

// A finished filter's spectrum, sampled finely enough to find its peaks. It lasts until the next.
const float complex *synthesis_spectrum(Synthesis *synthesis, const Filter *filter);
// The bin of such a spectrum that is nearest to a frequency.
size_t synthesis_bin(const Synthesis *synthesis, double frequency_hz);
// The most that the finished filters[driver] give together, as a sum of squares.
double synthesis_highest_boost(Synthesis *synthesis, const Filter *filters);

// The last guard: turns all the filters down if their highest boost, as sampled, is too near the
// limit.
void keep_within_boost(FilterMatrix *filters, double highest_boost, double max_boost_db);
