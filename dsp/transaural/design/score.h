// SPDX-License-Identifier: GPL-3.0-or-later
// What a canceller achieves on a plant, over a band. Never on the audio thread. False or NULL
// without memory.
#pragma once

#include "dsp/transaural/design/canceller.h"

enum { SCORE_THIRDS = 25 };

// From 63 Hz to 16 kHz.
static inline double score_third_hz(size_t third) {
    return 62.5 * exp2((double)third / 3);
}

typedef struct {
    // Each is indexed by the ear that the input is meant for.
    double separation_db[EARS]; // power at that ear over power at the other
    double level_db[EARS];      // against the own loudspeaker alone
    double spread_db[EARS];     // between its loudest and its quietest third octave

    double third_separation_db[SCORE_THIRDS]; // the mean of both inputs; NAN above half the rate
} Score;

bool canceller_score(const FilterMatrix *plant, const OwnPaths *own, const FilterMatrix *filters,
                     Band band, Score *score);

// The response from each input to each ear.
FilterMatrix *canceller_at_ears(const FilterMatrix *plant, const FilterMatrix *filters);

// The mean over both inputs, in which unequal microphone gains cancel.
static inline double score_separation_db(const Score *score) {
    return (score->separation_db[LEFT_EAR] + score->separation_db[RIGHT_EAR]) / 2;
}

// A cautious estimate of the mean separation on a plant that was measured in one pose, after the
// head has gone to another. The direct sound changes as it does from `model` to `moved_model`, two
// free-field plants of the same layout. The rest is taken to be diffuse, so it decorrelates as the
// ears move through it.
bool canceller_moved_separation_db(const FilterMatrix *plant, const FilterMatrix *filters,
                                   const FilterMatrix *model, const FilterMatrix *moved_model,
                                   HeadPose movement, Band band, double *separation_db);
