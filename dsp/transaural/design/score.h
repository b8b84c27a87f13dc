// SPDX-License-Identifier: GPL-3.0-or-later
// What a canceller achieves on a plant, over a band. Never on the audio thread. False or NULL
// without memory.
#pragma once

#include "dsp/transaural/design/canceller.h"

typedef struct {
    // Each is indexed by the ear that the input is meant for.
    double separation_db[EARS]; // power at that ear over power at the other
    double level_db[EARS];      // against the own loudspeaker alone
    double spread_db[EARS];     // between its loudest and its quietest third octave
} Score;

bool canceller_score(const FilterMatrix *plant, const OwnPaths *own, const FilterMatrix *filters,
                     Band band, Score *score);

// The response from each input to each ear.
FilterMatrix *canceller_at_ears(const FilterMatrix *plant, const FilterMatrix *filters);

// The mean over both inputs, in which unequal microphone gains cancel.
static inline double score_separation_db(const Score *score) {
    return (score->separation_db[LEFT_EAR] + score->separation_db[RIGHT_EAR]) / 2;
}

// Estimates the mean separation on a plant that was measured in one pose, after the head turns.
// The direct sound changes as it does from `model` to `turned_model`, two free-field plants of the
// same layout. The rest is taken to be diffuse, so it decorrelates as the ears move through it.
bool canceller_turned_separation_db(const FilterMatrix *plant, const FilterMatrix *filters,
                                    const FilterMatrix *model, const FilterMatrix *turned_model,
                                    double turn_deg, Band band, double *separation_db);
