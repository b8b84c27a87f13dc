// SPDX-License-Identifier: GPL-3.0-or-later
// What adaptation has learnt, and the filters that follow from it. Filters are always derived
// anew, so the boost limit holds wherever a learnt model came from. Never on the audio thread.
#pragma once

#include "dsp/transaural/design/canceller.h"

typedef enum { ADAPT_OFF, ADAPT_FULL, ADAPT_CROSSCORRELATION } AdaptMethod;

extern const char *const adapt_method_names[]; // ends in NULL

typedef struct {
    AdaptMethod method;
    // ADAPT_FULL: the plant, without the loop's delay. ADAPT_CROSSCORRELATION: the four inverses.
    FilterMatrix *responses;
    double delay_s; // the inverses' modelling delay
    PoseSet *poses; // of a head that moved, and `responses` is then its home pose's; or NULL
} Learnt;

// All that decides the filters, besides a plant or a learnt model.
typedef struct {
    CancellerSpec spec;
    size_t loudspeakers;
    OwnPaths own;         // of the plant that the rig gives
    double weights[EARS]; // w1 and w2
    double rate_hz;
} Recipe;

void learnt_release(Learnt *learnt); // leaves it empty, with no responses
// A copy at the recipe's rate and, for inverses, its length and delay.
bool learnt_fit(const Learnt *learnt, const Recipe *recipe, Learnt *fitted, Error *error);
// For a learnt model that fits the recipe.
FilterMatrix *learnt_filters(const Learnt *learnt, const Recipe *recipe, Error *error);
