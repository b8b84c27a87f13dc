// SPDX-License-Identifier: GPL-3.0-or-later
// The simulation of Hamasaki's thesis (sections 3.4 and 4.3) on any two-loudspeaker plant, with
// this project's own adaptation beside it. Never on the audio thread.
#pragma once

#include "dsp/signal/sound.h"
#include "dsp/transaural/adapt/adapter.h"

#define EXPERIMENT_RATE_HZ 8000
#define EXPERIMENT_S 37.5
#define EXPERIMENT_BAND ((Band){200, 3600})
enum { EXPERIMENT_TAPS = 512, EXPERIMENT_STEPS = 750 };

typedef enum { TRIAL_UNCORRECTED, TRIAL_CROSSCORRELATION, TRIAL_FULL } TrialMethod;

typedef struct {
    TrialMethod method;
    size_t delay_frames; // the modelling delay; the thesis has none
    CrossCorrelationTuning tuning;
    double weights[EARS];
} Trial;

// What a trial records, in steps of 50 ms.
typedef struct {
    double programme[EXPERIMENT_STEPS][EARS], heard[EXPERIMENT_STEPS][EARS]; // energies
    double error[EXPERIMENT_STEPS][EARS]; // against the programme, delayed as the method intends
    double separation_db;                 // of the last filters
    AdaptStatus status;                   // at the end of TRIAL_FULL
} Recording;

typedef struct {
    // Over the second half, as the mean of the ears; the last two against the uncorrected room.
    double snr_db, snr_gain_db, level_db;
    double convergence_s;                   // until the curve first comes within 1 dB of the gain
    double gain_curve_db[EXPERIMENT_STEPS]; // over the second before each step's end
} Outcome;

// A plant as the thesis has it: 512 taps at 8 kHz, here with the first sound 3 ms in and the own
// paths at a mean gain of 1.
FilterMatrix *experiment_plant(const FilterMatrix *room, Error *error);
// Eq. 3.22: the normalised correlation of the two crosstalk paths.
double experiment_crosstalk_correlation(const FilterMatrix *plant);

// Seeded noise with the spectrum and the syllables of speech, from two voices that both channels
// carry in part. NULL without memory.
Sound *experiment_babble(void);

// `programme` has two channels at the experiment's rate, and is repeated as needed. False without
// memory.
bool experiment_run(const FilterMatrix *plant, const Sound *programme, const Trial *trial,
                    Recording *recording);
void experiment_assess(const Recording *recording, const Recording *uncorrected, Outcome *outcome);
