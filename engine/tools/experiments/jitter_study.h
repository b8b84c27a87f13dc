// SPDX-License-Identifier: GPL-3.0-or-later
// The experiments of Yano and Hatano, on the bench of jitter.h. Never on the audio thread.
#pragma once

#include "dsp/measure/cepstrum.h"
#include "engine/tools/experiments/jitter.h"

enum { STUDY_TSP, STUDY_MLS, STUDY_SIGNALS };
enum { STUDY_POSITIONS = JITTER_FRAMES - 1, STUDY_WIDTHS = 28, STUDY_SLIPS = 3 };

size_t study_lifter_width(size_t index); // from 4 to 2048 frames
size_t study_slip_eighths(size_t index); // 1, 2 and 4

// A slip in the middle of the period, and its repair.
typedef struct {
    JitterError before, after[STUDY_WIDTHS];
} LifterCurve;

typedef struct {
    JitterError by_position[STUDY_POSITIONS]; // on the low-pass filter, for a slip of one eighth
    LifterCurve low_pass[LIFTER_COUNT];       // for the same slip
    LifterCurve head[STUDY_SLIPS];            // with a Hamming window
} JitterTrials;

typedef struct {
    double steepest_slope, steepest_fine_slope; // without and with oversampling, for a peak of 1
    double slopes[JITTER_FRAMES], fine_slopes[JITTER_OVERSAMPLING * JITTER_FRAMES];
    // The low-pass filter's response: true, with a step in the middle, and then best repaired.
    double truth[JITTER_FRAMES], slipped[JITTER_FRAMES], repaired[JITTER_FRAMES];
    size_t frames;
    JitterTrials trials[JITTER_MODEL_COUNT];
} SignalStudy;

// `head` is one ear's response at JITTER_RATE_HZ. False without memory.
bool study_signal(SignalKind kind, Response head, SignalStudy *study);

typedef enum { READING_MAGNITUDE, READING_COMPLEX } ErrorReading;

double study_error_db(JitterError error, ErrorReading reading);
size_t study_worst_position(const JitterTrials *trials, ErrorReading reading);
size_t study_best_width_index(const LifterCurve *curve, ErrorReading reading);
double study_best_gain_db(const LifterCurve *curve, ErrorReading reading);
