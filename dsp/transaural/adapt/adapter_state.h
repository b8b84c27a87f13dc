// SPDX-License-Identifier: GPL-3.0-or-later
// What adapter.c, which listens, shares with adapter_round.c, which decides.
#pragma once

#include "dsp/transaural/adapt/adapter.h"
#include "dsp/transaural/adapt/identifier.h"
#include "dsp/transaural/adapt/programme.h"

// Counts of the blocks in the present round.
typedef struct {
    size_t all, learnt, silent, clipping, invalid;
    bool skipped;
} Tally;

struct Adapter {
    AdapterSetup setup;
    AdapterTuning tuning;
    size_t block_frames, model_taps, round_blocks;
    // The model keeps this much room before the direct sound. The microphones are delayed by as
    // much, so that the feeds' delay is never negative.
    size_t lead_frames;
    Capture *capture;
    Programme *programme;
    Identifier *identifier;
    Crosscorrelation *crosscorrelation; // with ADAPT_CROSSCORRELATION
    FilterMatrix *good_inverses;        // the same

    bool stereo; // the programme, in the last round
    bool located;
    size_t loop_frames;  // by which the feeds are delayed
    size_t blind_blocks; // until what the model remembers of the feeds is whole again
    Tally tally;
    size_t rounds_unlocated, rounds_since_design;
    double usual_error_db;
    double mean_lead; // over the last rounds, since the good model was approved
    size_t lead_rounds;
    AdaptStatus last_verdict, plant_verdict;
    AdapterReport report;

    FilterMatrix *proven; // the good model before the plant last changed; or NULL
    size_t calm_rounds;   // since then
    bool past_proven;     // the filters have changed since

    FilterMatrix *filters; // in play
    Learnt offer;          // empty once taken
};

// Blocks until the delayed feeds and the model's memory of them hold no break.
static inline size_t adapter_memory_blocks(const Adapter *adapter, size_t delay_frames) {
    return (adapter->model_taps + delay_frames) / adapter->block_frames + 2;
}

void adapter_end_round(Adapter *adapter);
