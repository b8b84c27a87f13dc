// SPDX-License-Identifier: GPL-3.0-or-later
// What one loudspeaker plays for one take: a period to settle, the periods that are averaged, a
// short fade, and a period of silence in which the room must die away. Never on the audio thread.
#pragma once

#include "dsp/measure/excitation.h"

// A response fills at most three quarters of the period; distortion lands in the rest.
#define TAKE_MAX_TAPS ((size_t)3 << 20)
enum { TAKE_MIN_TAPS = 64, TAKE_MIN_REPEATS = 2, TAKE_MAX_REPEATS = 64 };

typedef struct {
    SignalKind kind;
    double rate_hz;
    size_t taps; // of each response
    size_t repeats;
    double level_db;   // of the signal's peak, against full scale
    double low_cut_hz; // of a fourth-order high-pass, which stays in the response; 0 for none
} TakePlan;

typedef struct {
    TakePlan plan;
    Excitation *excitation;
    size_t period_frames;
    size_t sounding_frames, frames; // up to the end of the fade, and of the silence
    double gain;                    // from the excitation to `unfiltered`
    float *unfiltered, *played;     // [frames], before and after the low cut
} TakeSignal;

TakeSignal *take_signal_create(TakePlan plan); // NULL without memory
void take_signal_destroy(TakeSignal *signal);
