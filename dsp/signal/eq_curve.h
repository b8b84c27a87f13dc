// SPDX-License-Identifier: GPL-3.0-or-later
// What an equaliser does to one channel: filters in series, a gain and a delay. Any thread but the
// audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/signal/biquad.h"

#define EQ_MAX_STAGES 128
#define EQ_MAX_ORDER 16
#define EQ_MAX_DELAY_MS 1000
#define EQ_MIN_GAIN_DB (-120)
#define EQ_MAX_GAIN_DB 40

typedef struct {
    double rate_hz;
    double gain; // negative inverts
    size_t delay_frames;
    size_t count;
    Biquad stages[EQ_MAX_STAGES];
} EqCurve;

typedef enum { EQ_COOKBOOK, EQ_BUTTERWORTH, EQ_LINKWITZ_RILEY } EqFamily;

// As a user gave it, so not yet checked.
typedef struct {
    EqFamily family;
    BiquadKind kind;
    double frequency_hz;
    double gain_db, q; // of a cookbook filter
    double order;      // of the others
} EqFilter;

static inline EqCurve eq_curve_flat(double rate_hz) {
    return (EqCurve){.rate_hz = rate_hz, .gain = 1};
}

static inline bool eq_kind_has_gain(BiquadKind kind) {
    return kind == BIQUAD_PEAK || kind == BIQUAD_LOWSHELF || kind == BIQUAD_HIGHSHELF;
}

// Each refuses what is out of range or unstable, and says why.
bool eq_curve_add_filter(EqCurve *curve, const EqFilter *filter, Error *error);
bool eq_curve_add_stage(EqCurve *curve, Biquad stage, Error *error);
bool eq_curve_add_gain(EqCurve *curve, double gain, Error *error);
// The delay is rounded to whole frames.
bool eq_curve_add_delay(EqCurve *curve, double delay_ms, Error *error);

double complex eq_curve_response(const EqCurve *curve, double frequency_hz);
// Its delay, and its ringing down to -120 dB or for a minute.
size_t eq_curve_tail_frames(const EqCurve *curve);
