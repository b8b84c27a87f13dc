// SPDX-License-Identifier: GPL-3.0-or-later
// Crosstalk cancellers by weighted least squares. A *plant* holds the responses from the
// loudspeakers (its inputs) to the two ears (its outputs); a canceller those from the two binaural
// channels to the loudspeakers. Never on the audio thread.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/transaural/design/spectra.h"
#include "dsp/transaural/poses/pose_set.h"

typedef struct {
    size_t taps;
    size_t delay_frames;      // the modelling delay, below `taps`
    Band band;                // outside it each channel goes to its own loudspeaker, unchanged
    double max_boost_db;      // of the loudspeakers' summed power, for one input at any frequency
    double crosstalk_weight;  // of the far ear's error power against the near ear's
    double regularisation_db; // against the own loudspeaker's mean power at the ear
} CancellerSpec;

#define CANCELLER_WEIGHT 100
#define CANCELLER_REGULARISATION_DB -25 // NOLINT(bugprone-macro-parentheses): also quoted as text
#define CANCELLER_BOOST_DB 20
#define CANCELLER_DELAY_SHARE 0.375      // of the taps
#define CANCELLER_OUT_OF_BAND_WEIGHT 0.1 // of an error in the bypass

// What each ear would hear from its own loudspeaker alone, which the canceller keeps.
typedef struct {
    size_t loudspeaker[EARS];
    double level[EARS]; // root mean square gain over the band
    double arrival_frames[EARS];
} OwnPaths;

// Chooses the two loudspeakers that are loudest at their ears, or takes those of `like`.
bool own_paths_find(const FilterMatrix *plant, Band band, const OwnPaths *like, OwnPaths *own,
                    Error *error);

// `own` may belong to another pose of the head, which keeps level and delay steady as it turns.
FilterMatrix *canceller_design(const FilterMatrix *plant, const OwnPaths *own,
                               const CancellerSpec *spec, Error *error);

// One design for all the poses and those between them. `own` is that of the home pose.
FilterMatrix *canceller_design_for_poses(const PoseSet *poses, const OwnPaths *own,
                                         const CancellerSpec *spec, Error *error);

// The delay of a channel outside the band, which brings both to their ears together.
size_t canceller_bypass_frames(const OwnPaths *own, const CancellerSpec *spec, size_t ear);

// The largest boost of one input's filters. False without memory.
bool canceller_boost_db(const FilterMatrix *filters, size_t input, double *boost_db);
// Turns down each input that passes the limit. Fails on filters that are not finite.
bool canceller_limit_boost(FilterMatrix *filters, double max_boost_db, Error *error);
