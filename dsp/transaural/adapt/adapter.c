// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/adapter_state.h"

#include "dsp/math/arrival.h"
#include "dsp/math/units.h"

#include <stdlib.h>

#define MIN_BLOCK_S 0.03
#define ROUND_S 0.5
#define LEAD_S 0.008
#define CORRELATED_S 1.0 // of the microphones, to find the loop's delay

static void lay_out(Adapter *adapter) {
    const double rate_hz = adapter->setup.plant->rate_hz;
    const size_t block = next_power_of_two((size_t)(MIN_BLOCK_S * rate_hz));
    adapter->block_frames = block;
    adapter->model_taps = (adapter->setup.plant_taps + block - 1) / block * block;
    adapter->round_blocks = (size_t)lround(ROUND_S * rate_hz / (double)block);
    adapter->lead_frames = (size_t)(LEAD_S * rate_hz);
}

size_t adapter_estimate_bytes(const AdapterSetup *setup) {
    Adapter adapter = {.setup = *setup};
    lay_out(&adapter);
    const size_t bytes_per_tap = 240, bytes_per_frame = 32;
    const size_t frames = setup->max_loop_frames + (size_t)(CORRELATED_S * setup->plant->rate_hz);
    return setup->plant->inputs * bytes_per_tap * adapter.model_taps + bytes_per_frame * frames;
}

static bool allocate(Adapter *adapter) {
    const size_t loudspeakers = adapter->setup.plant->inputs, block = adapter->block_frames;
    const double rate_hz = adapter->setup.plant->rate_hz;
    const CancellerSpec *spec = &adapter->tuning.recipe.spec;
    const size_t heard_frames = (size_t)(CORRELATED_S * rate_hz);
    const size_t feed_frames = heard_frames + adapter->setup.max_loop_frames + adapter->model_taps;
    adapter->capture = capture_create(loudspeakers, block, feed_frames, heard_frames, rate_hz);
    adapter->programme = programme_create(block, rate_hz);
    adapter->identifier =
        identifier_create(loudspeakers, block, adapter->model_taps / block, rate_hz);
    if (adapter->setup.method == ADAPT_CROSSCORRELATION) {
        adapter->crosscorrelation =
            crosscorrelation_create(spec->taps, spec->delay_frames, rate_hz);
        adapter->good_inverses = filter_matrix_create(EARS, EARS, spec->taps, rate_hz);
        if (!adapter->crosscorrelation || !adapter->good_inverses)
            return false;
    }
    return adapter->capture && adapter->programme && adapter->identifier;
}

Adapter *adapter_create(const AdapterSetup *setup, const AdapterTuning *tuning,
                        const FilterMatrix *filters) {
    Adapter *adapter = calloc(1, sizeof *adapter);
    if (!adapter)
        return NULL;
    *adapter = (Adapter){.setup = *setup, .tuning = *tuning};
    // The thesis looks back over the feeds by its modelling delay.
    adapter->setup.plant_taps = max_size(setup->plant_taps, tuning->recipe.spec.delay_frames);
    lay_out(adapter);
    if (!allocate(adapter) || !adapter_set_filters(adapter, filters)) {
        adapter_destroy(adapter);
        return NULL;
    }
    adapter_restart(adapter, NULL);
    return adapter;
}

void adapter_destroy(Adapter *adapter) {
    if (!adapter)
        return;
    capture_destroy(adapter->capture);
    programme_destroy(adapter->programme);
    identifier_destroy(adapter->identifier);
    crosscorrelation_destroy(adapter->crosscorrelation);
    filter_matrix_destroy(adapter->good_inverses);
    filter_matrix_destroy(adapter->proven);
    filter_matrix_destroy(adapter->filters);
    learnt_release(&adapter->offer);
    free(adapter);
}

void adapter_tune(Adapter *adapter, const AdapterTuning *tuning) {
    adapter->tuning = *tuning;
}

static double first_arrival_frames(const FilterMatrix *plant) {
    double first = INFINITY;
    for (size_t i = 0; i < plant->inputs * EARS; i++) {
        const double arrival = arrival_frames(plant->paths[i].samples, plant->paths[i].taps);
        first = arrival > 0 ? fmin(first, arrival) : first;
    }
    return isfinite(first) ? first : 0;
}

void adapter_restart(Adapter *adapter, const Learnt *learnt) {
    const FilterMatrix *plant =
        learnt && learnt->method == ADAPT_FULL ? learnt->responses : adapter->setup.plant;
    identifier_start(adapter->identifier, plant,
                     (long)adapter->lead_frames - lround(first_arrival_frames(plant)));
    if (adapter->crosscorrelation) {
        crosscorrelation_set_inverses(adapter->crosscorrelation, learnt ? learnt->responses : NULL);
        crosscorrelation_copy_inverses(adapter->crosscorrelation, adapter->good_inverses);
    }
    learnt_release(&adapter->offer);
    filter_matrix_destroy(adapter->proven);
    adapter->proven = NULL;
    adapter->located = false;
    adapter->tally = (Tally){0};
    adapter->rounds_unlocated = adapter->lead_rounds = 0;
    adapter->usual_error_db = 0;
    adapter->last_verdict = STATUS_SEARCHING;
    adapter->plant_verdict = STATUS_LEARNING;
    adapter->report =
        (AdapterReport){.status = STATUS_SEARCHING, .separation_db = NAN, .loop_delay_s = NAN};
}

bool adapter_set_filters(Adapter *adapter, const FilterMatrix *filters) {
    FilterMatrix *copy = filter_matrix_copy(filters);
    if (!copy)
        return false;
    filter_matrix_destroy(adapter->filters);
    adapter->filters = copy;
    return true;
}

static void teach_crosscorrelation(Adapter *adapter, const float *const microphones[EARS]) {
    const AdapterTuning *tuning = &adapter->tuning;
    const CrosscorrelationTuning crosscorrelation_tuning = {.alpha = tuning->alpha,
                                                            .a_weighted = tuning->a_weighted};
    const Sound *feeds = adapter->capture->feeds;
    const size_t first = feeds->frames - adapter->block_frames - adapter->loop_frames -
                         adapter->lead_frames - tuning->recipe.spec.delay_frames;
    for (size_t frame = 0; frame < adapter->block_frames; frame++) {
        const float played[EARS] = {feeds->samples[LEFT_EAR][first + frame],
                                    feeds->samples[RIGHT_EAR][first + frame]};
        const float heard[EARS] = {microphones[LEFT_EAR][frame], microphones[RIGHT_EAR][frame]};
        crosscorrelation_learn(adapter->crosscorrelation, &crosscorrelation_tuning, played, heard);
    }
}

static void learn_block(Adapter *adapter) {
    const Sound *heard = adapter->capture->microphones;
    const size_t first = heard->frames - adapter->block_frames - adapter->lead_frames;
    const float *const microphones[EARS] = {heard->samples[LEFT_EAR] + first,
                                            heard->samples[RIGHT_EAR] + first};
    const AdapterTuning *tuning = &adapter->tuning;
    identifier_learn(adapter->identifier, microphones, tuning->recipe.spec.band,
                     tuning->frozen ? 0 : tuning->step);
    if (adapter->crosscorrelation && !tuning->frozen)
        teach_crosscorrelation(adapter, microphones);
    adapter->tally.learnt++;
}

static void go_blind(Adapter *adapter, size_t blocks) {
    adapter->blind_blocks = max_size(adapter->blind_blocks, blocks);
}

static void take_block(Adapter *adapter, BlockFaults faults) {
    const Sound *feeds = adapter->capture->feeds;
    Tally *tally = &adapter->tally;
    tally->silent += faults.silent;
    tally->clipping += faults.clipping;
    tally->invalid += faults.invalid;
    if (faults.invalid)
        go_blind(adapter, adapter_memory_blocks(adapter, adapter->loop_frames));
    if (faults.clipping)
        go_blind(adapter, 2); // the delayed microphones carry the block's end into the next
    programme_add(adapter->programme, adapter->capture->programme->samples);
    identifier_advance(adapter->identifier, feeds->samples,
                       feeds->frames - 2 * adapter->block_frames - adapter->loop_frames);
    if (adapter->blind_blocks > 0)
        adapter->blind_blocks--;
    else if (adapter->located)
        learn_block(adapter);
    if (++tally->all == adapter->round_blocks) {
        adapter_end_round(adapter);
        *tally = (Tally){0};
    }
}

void adapter_listen(Adapter *adapter, const LoopSignals *signals) {
    size_t done = 0;
    BlockFaults faults;
    while (capture_take(adapter->capture, signals, &done, &faults))
        take_block(adapter, faults);
}

void adapter_skip(Adapter *adapter) {
    go_blind(adapter, adapter_memory_blocks(adapter, adapter->loop_frames) + 1);
    adapter->tally.skipped = true;
}

const FilterMatrix *adapter_take(Adapter *adapter, Learnt *learnt) {
    if (!adapter->offer.responses)
        return NULL;
    learnt_release(learnt);
    *learnt = adapter->offer;
    adapter->offer = (Learnt){0};
    return adapter->filters;
}

AdapterReport adapter_report(const Adapter *adapter) {
    return adapter->report;
}
