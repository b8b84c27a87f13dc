// SPDX-License-Identifier: GPL-3.0-or-later
// Adapts a canceller from microphones at the ears, and decides when not to. The microphones reach
// the loudspeakers only through the choice of filters, and every set of filters obeys the boost
// limit, so there is no loop to howl. Never on the audio thread; one thread at a time.
#pragma once

#include "dsp/transaural/adapt/capture.h"
#include "dsp/transaural/adapt/crosscorrelation.h"
#include "dsp/transaural/adapt/learnt.h"
#include "dsp/transaural/adapt/status.h"

typedef struct Adapter Adapter;

typedef struct {
    AdaptMethod method;        // not ADAPT_OFF
    const FilterMatrix *plant; // as expected; must outlast the adapter
    size_t plant_taps;         // to identify, at least
    size_t max_loop_frames;    // the longest delay from the feeds to the microphones
} AdapterSetup;

// May change at any time, but for the recipe's taps, delay and rate.
typedef struct {
    Recipe recipe;
    double step;
    double alpha;
    bool a_weighted;
    bool frozen;
} AdapterTuning;

#define ADAPTER_STEP 0.5
#define ADAPTER_LEAD_S 0.008 // that a learnt plant keeps before its direct sound

typedef struct {
    AdaptStatus status;
    double error_db;      // what the model leaves unexplained at the worse microphone
    double separation_db; // on the model, but no more than the error can confirm; NAN until known
    double loop_delay_s;  // from the feeds to the direct sound at the microphones; NAN until found
} AdapterReport;

// `filters` are those that play at first. NULL without memory.
Adapter *adapter_create(const AdapterSetup *setup, const AdapterTuning *tuning,
                        const FilterMatrix *filters);
void adapter_destroy(Adapter *adapter);
size_t adapter_estimate_bytes(const AdapterSetup *setup);

void adapter_tune(Adapter *adapter, const AdapterTuning *tuning);
// Starts again from a learnt model that fits the recipe, or with NULL from the expected plant.
void adapter_restart(Adapter *adapter, const Learnt *learnt);
// Tells it of filters that the caller has put in play. False without memory.
bool adapter_set_filters(Adapter *adapter, const FilterMatrix *filters);

void adapter_listen(Adapter *adapter, const LoopSignals *signals);
// Frames were lost before those that follow.
void adapter_skip(Adapter *adapter);

// For a head that moves, with ADAPT_FULL. From the first pause or resume on, it offers every plant
// that is better than the last, for the caller to remember by pose and to design from.

// Ends the round early, which may bring an offer, and learns nothing more until it is resumed.
void adapter_pause(Adapter *adapter);
// From a plant on the clock of those it offers, or with NULL from where it was. False without
// memory.
bool adapter_resume(Adapter *adapter, const FilterMatrix *plant);
// The plant that it last offered or began from.
const FilterMatrix *adapter_plant(const Adapter *adapter);
// The delay that brings a plant's direct sound to where the learnt ones have it.
long adapter_clock_shift_frames(const FilterMatrix *plant);

// Filters that should now be faded in, or NULL. They last until the next call to the adapter.
// `learnt` is then released, and replaced by the one they follow from.
const FilterMatrix *adapter_take(Adapter *adapter, Learnt *learnt);
AdapterReport adapter_report(const Adapter *adapter);
