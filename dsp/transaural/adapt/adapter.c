// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/adapter.h"

#include "dsp/math/arrival.h"
#include "dsp/math/units.h"
#include "dsp/transaural/adapt/identifier.h"
#include "dsp/transaural/adapt/loop_delay.h"
#include "dsp/transaural/adapt/plant_check.h"
#include "dsp/transaural/adapt/programme.h"
#include "dsp/transaural/design/quick_canceller.h"
#include "dsp/transaural/design/score.h"

#include <stdlib.h>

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
    CrossCorrelation *crosscorrelation; // with ADAPT_CROSSCORRELATION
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

    bool head_moves, paused;
    size_t rounds_of_grace; // after a resume, whose first trials have little to show
    bool pose_is_known;     // to the caller, who has recalled a plant for it
    QuickDesigner *quick;   // once the head has moved

    FilterMatrix *filters; // in play
    Learnt offer;          // empty once taken
};

// Blocks until the delayed feeds and the model's memory of them hold no break.
static size_t adapter_memory_blocks(const Adapter *adapter, size_t delay_frames) {
    return (adapter->model_taps + delay_frames) / adapter->block_frames + 2;
}

// What the adapter decides at the end of each round of blocks: whether to believe the round, and
// whether to change the filters. Each function that judges returns the round's verdict.

#define LOST_ERROR_DB (-6)     // above this the loop is looked for again
#define SETTLED_ERROR_DB (-8)  // a model that has stopped improving is used below this,
#define CERTAIN_ERROR_DB (-16) // and one that has not, below this
#define QUIET_ERROR_DB (-25)   // no rise that stays below this is a disturbance
#define DISTURBANCE_DB 10      // above the usual error
#define FORGETTING_DB 0.25     // by which the usual error may rise in a round
#define MIN_PROGRESS_DB 0.4
#define MIN_CHANGE_DB (-40) // of the model, for a new design
#define CHANGE_UNDER_ERROR_DB 12
#define MAX_POSE_CHANGE_UNDER_ERROR_DB 15
#define MAX_UNHEARD_DB 8
#define MIN_SEPARATION_DB 8
#define MAX_LEVEL_LOSS_DB 6
#define MAX_INVERSE_BOOST_DB 100
// Loudspeakers times transform points that may be designed per round, on average.
#define DESIGN_BUDGET 24576

enum {
    PATIENT_ROUNDS = 4,
    MIN_ROUNDS_PER_DESIGN = 2,
    LEAD_ROUNDS = 12,
    MIN_CALM_ROUNDS = 4,
    PROVING_ROUNDS = 60
};

static AdaptStatus discard(Adapter *adapter, AdaptStatus verdict) {
    identifier_discard(adapter->identifier);
    return verdict;
}

static AdaptStatus judge_signals(Adapter *adapter) {
    const Tally *tally = &adapter->tally;
    const ProgrammeKind kind =
        programme_judge(adapter->programme, adapter->tuning.recipe.spec.band);
    adapter->stereo = kind == PROGRAMME_RICH;
    if (tally->invalid > 0)
        return STATUS_INVALID;
    if (4 * tally->silent > 3 * tally->all)
        return STATUS_SILENCE;
    if (kind == PROGRAMME_NARROW)
        return STATUS_NARROW;
    // The thesis was made for nearly the same voice on both channels.
    if (kind == PROGRAMME_MONO && !adapter->crosscorrelation)
        return STATUS_MONO;
    return 4 * tally->clipping > tally->all ? STATUS_CLIPPING : STATUS_LEARNING;
}

static AdaptStatus explain_deafness(Adapter *adapter, const LoopDelay *found) {
    if (!adapter->located)
        return ++adapter->rounds_unlocated < PATIENT_ROUNDS ? STATUS_SEARCHING : STATUS_UNPLUGGED;
    for (size_t ear = 0; ear < EARS; ear++)
        if (!found->heard[ear] && found->gain[ear] < 1)
            return STATUS_UNPLUGGED;
    return STATUS_DISTURBED;
}

// STATUS_LEARNING if the delay in use is right and both microphones hear the programme.
static AdaptStatus locate(Adapter *adapter) {
    Identifier *identifier = adapter->identifier;
    const Capture *capture = adapter->capture;
    LoopDelay found;
    if (!loop_delay_find(identifier_trusted(identifier), capture->feeds, capture->microphones,
                         adapter->lead_frames, adapter->loop_frames, &found))
        return discard(adapter, STATUS_NO_MEMORY);
    if (!found.heard[LEFT_EAR] || !found.heard[RIGHT_EAR]) {
        identifier_return_to_good(identifier);
        return explain_deafness(adapter, &found);
    }
    // A small shift is more likely the room's than the loop's, and the model has room for it.
    const double shift_frames = fabs((double)found.delay_frames - (double)adapter->loop_frames);
    if (adapter->located && (!found.moved || 2 * shift_frames < (double)adapter->lead_frames))
        return STATUS_LEARNING;
    for (size_t ear = 0; !adapter->located && ear < EARS; ear++)
        identifier_scale(identifier, ear, found.gain[ear]);
    adapter->located = true;
    adapter->loop_frames = found.delay_frames;
    adapter->blind_blocks = max_size(adapter->blind_blocks, adapter_memory_blocks(adapter, 0));
    adapter->report.loop_delay_s = (double)found.delay_frames / adapter->setup.plant->rate_hz;
    return discard(adapter, STATUS_SEARCHING);
}

static bool score_filters(const Adapter *adapter, const FilterMatrix *filters, Score *score) {
    const FilterMatrix *model = identifier_trusted(adapter->identifier);
    const Recipe *recipe = &adapter->tuning.recipe;
    OwnPaths own;
    Error error;
    return own_paths_find(model, recipe->spec.band, &recipe->own, &own, &error) &&
           canceller_score(model, &own, filters, recipe->spec.band, score);
}

static void estimate_separation(Adapter *adapter) {
    Score score;
    if (score_filters(adapter, adapter->filters, &score))
        adapter->report.separation_db = -db_from_power(pow(10, -score_separation_db(&score) / 10) +
                                                       pow(10, adapter->report.error_db / 10));
}

static AdaptStatus judge_filters(const Adapter *adapter, const FilterMatrix *filters) {
    Score score;
    if (adapter->crosscorrelation)
        return filters ? STATUS_LEARNING : STATUS_DIVERGED;
    if (!filters || !score_filters(adapter, filters, &score))
        return STATUS_NO_MEMORY;
    const double level_db = fmin(score.level_db[LEFT_EAR], score.level_db[RIGHT_EAR]);
    return score_separation_db(&score) > MIN_SEPARATION_DB && level_db > -MAX_LEVEL_LOSS_DB
               ? STATUS_LEARNING
               : STATUS_SINGULAR;
}

static FilterMatrix *design_on_trial(const Adapter *adapter, const Learnt *learnt) {
    const Recipe *recipe = &adapter->tuning.recipe;
    QuickAim aim = {.bypass_gain = {1, 1}, .share = 1};
    Error error;
    if (!adapter->quick)
        return learnt_filters(learnt, recipe, &error);
    return own_paths_find(learnt->responses, recipe->spec.band, &recipe->own, &aim.own, &error)
               ? quick_design(adapter->quick, learnt->responses, &aim, &recipe->spec, &error)
               : NULL;
}

// Puts the filters of these responses on offer: if they are sound, or whatever they are when they
// have played before.
static AdaptStatus offer(Adapter *adapter, const FilterMatrix *responses) {
    const Recipe *recipe = &adapter->tuning.recipe;
    Learnt learnt = {
        adapter->setup.method, filter_matrix_copy(responses),
        adapter->crosscorrelation ? (double)recipe->spec.delay_frames / recipe->rate_hz : 0, NULL};
    if (!learnt.responses)
        return STATUS_NO_MEMORY;
    FilterMatrix *filters = design_on_trial(adapter, &learnt);
    const bool again = filters && responses == adapter->proven;
    const AdaptStatus verdict = again ? STATUS_LEARNING : judge_filters(adapter, filters);
    if (status_holds(verdict)) {
        filter_matrix_destroy(filters);
        learnt_release(&learnt);
        return verdict;
    }
    filter_matrix_destroy(adapter->filters);
    learnt_release(&adapter->offer);
    adapter->filters = filters;
    adapter->offer = learnt;
    if (again)
        identifier_set_good(adapter->identifier, responses);
    else
        identifier_approve(adapter->identifier);
    adapter->lead_rounds = 0;
    adapter->past_proven = !again;
    return verdict;
}

// A fault in the plant shows only once it has been learnt, and filters made on the way there are
// tainted by it. So the good model is set aside whenever the error jumps, to return to.
static void keep_proven_model(Adapter *adapter, bool jumped) {
    const bool due = adapter->calm_rounds >= (jumped ? MIN_CALM_ROUNDS : PROVING_ROUNDS);
    adapter->calm_rounds = jumped || due ? 0 : adapter->calm_rounds + 1;
    if (adapter->proven && !due)
        return;
    filter_matrix_destroy(adapter->proven);
    adapter->proven = filter_matrix_copy(identifier_good(adapter->identifier));
    adapter->past_proven = false;
}

static AdaptStatus judge_plant(const Adapter *adapter) {
    const Recipe *recipe = &adapter->tuning.recipe;
    PlantFault fault;
    if (!plant_check(identifier_trusted(adapter->identifier), adapter->setup.plant, &recipe->own,
                     recipe->spec.band, &fault))
        return STATUS_NO_MEMORY;
    const AdaptStatus verdicts[] = {[PLANT_PLAUSIBLE] = STATUS_LEARNING,
                                    [PLANT_MIRRORED] = STATUS_SWAPPED,
                                    [PLANT_INVERTED] = STATUS_INVERTED,
                                    [PLANT_LOUDSPEAKER_SILENT] = STATUS_LOUDSPEAKER_SILENT,
                                    [PLANT_MUFFLED] = STATUS_MUFFLED};
    return verdicts[fault];
}

static AdaptStatus offer_inverses(Adapter *adapter) {
    const FilterMatrix *inverses = crosscorrelation_inverses(adapter->crosscorrelation);
    for (size_t feed = 0; feed < EARS; feed++) {
        double boost_db;
        if (!canceller_boost_db(inverses, feed, &boost_db))
            return STATUS_NO_MEMORY;
        if (boost_db > MAX_INVERSE_BOOST_DB)
            return STATUS_DIVERGED;
    }
    return offer(adapter, inverses);
}

static AdaptStatus pace_of(const Round *round) {
    return round->progress_db > MIN_PROGRESS_DB ? STATUS_LEARNING : STATUS_CONVERGED;
}

static AdaptStatus follow_crosscorrelation(Adapter *adapter, const Round *round) {
    // A mono programme leaves the plant half known, and so no judge of the wiring.
    const AdaptStatus verdict = adapter->stereo ? judge_plant(adapter) : STATUS_LEARNING;
    if (status_holds(verdict))
        return verdict;
    const AdaptStatus offered = offer_inverses(adapter);
    if (status_holds(offered))
        return offered;
    crosscorrelation_copy_inverses(adapter->crosscorrelation, adapter->good_inverses);
    return pace_of(round);
}

static AdaptStatus redesign(Adapter *adapter, const Round *round) {
    const Recipe *recipe = &adapter->tuning.recipe;
    const double change_db = identifier_change_db(adapter->identifier);
    // A change that the programme cannot hear is no better for having done no harm.
    const bool earned =
        db_from_power(fmin(adapter->mean_lead, 4 * round->lead)) > change_db - MAX_UNHEARD_DB;
    if (!earned || change_db < fmax(MIN_CHANGE_DB, round->error_db - CHANGE_UNDER_ERROR_DB)) {
        adapter->plant_verdict = STATUS_LEARNING;
        return round->error_db < MIN_CHANGE_DB ? STATUS_CONVERGED : pace_of(round);
    }
    const size_t cost = recipe->loudspeakers * (recipe->spec.taps + adapter->model_taps);
    if (adapter->rounds_since_design < max_size(MIN_ROUNDS_PER_DESIGN, cost / DESIGN_BUDGET))
        return adapter->plant_verdict;
    adapter->rounds_since_design = 0;
    adapter->plant_verdict = judge_plant(adapter);
    if (!status_holds(adapter->plant_verdict))
        adapter->plant_verdict = offer(adapter, identifier_trusted(adapter->identifier));
    if (status_holds(adapter->plant_verdict) && adapter->proven && adapter->past_proven)
        offer(adapter, adapter->proven);
    return adapter->plant_verdict;
}

// A rest may be over in a second or two, so whatever a trial has earned is kept.
static AdaptStatus offer_for_pose(Adapter *adapter, const Round *round) {
    const bool worth_playing = adapter->pose_is_known || round->error_db < SETTLED_ERROR_DB;
    if (!worth_playing || identifier_change_db(adapter->identifier) <
                              fmax(MIN_CHANGE_DB, round->error_db - MAX_POSE_CHANGE_UNDER_ERROR_DB))
        return round->error_db < CERTAIN_ERROR_DB ? pace_of(round) : STATUS_LEARNING;
    const AdaptStatus verdict = judge_plant(adapter);
    return status_holds(verdict) ? verdict
                                 : offer(adapter, identifier_trusted(adapter->identifier));
}

static AdaptStatus use_round(Adapter *adapter, const Round *round) {
    const double error_db =
        adapter->crosscorrelation ? round->error_db : fmax(round->error_db, round->side_error_db);
    const bool progressing = round->progress_db > MIN_PROGRESS_DB || adapter->rounds_of_grace > 0;
    adapter->rounds_of_grace -= adapter->rounds_of_grace > 0;
    // A head at rest still wanders by a degree.
    const double quiet_db = adapter->head_moves ? CERTAIN_ERROR_DB : QUIET_ERROR_DB;
    const double tolerated_db =
        clamp(adapter->usual_error_db + DISTURBANCE_DB, quiet_db, SETTLED_ERROR_DB);
    adapter->usual_error_db = fmin(error_db, adapter->usual_error_db + FORGETTING_DB);
    if (!adapter->crosscorrelation && !adapter->head_moves)
        keep_proven_model(adapter, error_db > tolerated_db);
    adapter->lead_rounds = min_size(adapter->lead_rounds + 1, LEAD_ROUNDS);
    adapter->mean_lead += (round->lead - adapter->mean_lead) / (double)adapter->lead_rounds;
    if (!progressing && error_db > tolerated_db)
        return STATUS_DISTURBED;
    if (adapter->head_moves)
        return offer_for_pose(adapter, round);
    if (progressing && error_db > (adapter->crosscorrelation ? tolerated_db : CERTAIN_ERROR_DB))
        return STATUS_LEARNING;
    return adapter->crosscorrelation ? follow_crosscorrelation(adapter, round)
                                     : redesign(adapter, round);
}

static AdaptStatus judge_round(Adapter *adapter) {
    const AdaptStatus signals = judge_signals(adapter);
    if (status_holds(signals))
        return discard(adapter, signals);
    if (!adapter->located)
        return locate(adapter);
    if (3 * adapter->tally.learnt < adapter->tally.all)
        return discard(adapter, adapter->tally.skipped ? STATUS_BEHIND : adapter->last_verdict);
    const Round round = identifier_conclude(adapter->identifier);
    adapter->report.error_db = fmin(round.error_db, 0);
    if (round.swapped)
        return STATUS_SWAPPED;
    // At a new pose a large error is no sign that the loop has changed.
    const bool lost = round.error_db > LOST_ERROR_DB && adapter->rounds_of_grace == 0;
    const AdaptStatus loop = lost ? locate(adapter) : STATUS_LEARNING;
    if (loop != STATUS_LEARNING)
        return loop;
    const AdaptStatus verdict = adapter->tuning.frozen ? STATUS_FROZEN : use_round(adapter, &round);
    if (!status_holds(verdict))
        estimate_separation(adapter);
    return verdict;
}

static void end_round(Adapter *adapter) {
    adapter->rounds_since_design++;
    const AdaptStatus verdict = judge_round(adapter);
    if (adapter->crosscorrelation && (status_holds(verdict) || verdict == STATUS_SEARCHING))
        crosscorrelation_set_inverses(adapter->crosscorrelation, adapter->good_inverses);
    // A reason is given once it has lasted two rounds, so that a breath is not called silence.
    const AdaptStatus before = adapter->last_verdict, shown = adapter->report.status;
    const bool lasts = status_holds(verdict)
                           ? before == verdict || (status_holds(before) && !status_holds(shown))
                           : before != shown;
    if (adapter->tuning.frozen)
        adapter->report.status = STATUS_FROZEN;
    else if (lasts || adapter->report.status == STATUS_FROZEN)
        adapter->report.status = verdict;
    adapter->last_verdict = verdict;
}

#define MIN_BLOCK_S 0.03
#define ROUND_S 0.5
#define CORRELATED_S 1.0 // of the microphones, to find the loop's delay

static void lay_out(Adapter *adapter) {
    const double rate_hz = adapter->setup.plant->rate_hz;
    const size_t block = next_power_of_two((size_t)(MIN_BLOCK_S * rate_hz));
    adapter->block_frames = block;
    adapter->model_taps = (adapter->setup.plant_taps + block - 1) / block * block;
    adapter->round_blocks = (size_t)lround(ROUND_S * rate_hz / (double)block);
    adapter->lead_frames = (size_t)(ADAPTER_LEAD_S * rate_hz);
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
    quick_designer_destroy(adapter->quick);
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

long adapter_clock_shift_frames(const FilterMatrix *plant) {
    return (long)(ADAPTER_LEAD_S * plant->rate_hz) - lround(first_arrival_frames(plant));
}

void adapter_restart(Adapter *adapter, const Learnt *learnt) {
    const FilterMatrix *plant =
        learnt && learnt->method == ADAPT_FULL ? learnt->responses : adapter->setup.plant;
    identifier_start(adapter->identifier, plant, adapter_clock_shift_frames(plant));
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
    const CrossCorrelationTuning crosscorrelation_tuning = {.alpha = tuning->alpha,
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
    else if (adapter->located && !adapter->paused)
        learn_block(adapter);
    if (!adapter->paused && ++tally->all == adapter->round_blocks) {
        end_round(adapter);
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

void adapter_pause(Adapter *adapter) {
    const bool has_trial = adapter->head_moves && !adapter->paused && adapter->located;
    if (has_trial && 4 * adapter->tally.learnt >= adapter->round_blocks)
        end_round(adapter);
    adapter->head_moves = adapter->paused = true;
    if (!adapter->tuning.frozen)
        adapter->report.status = STATUS_MOVING;
}

bool adapter_resume(Adapter *adapter, const FilterMatrix *plant) {
    const Recipe *recipe = &adapter->tuning.recipe;
    if (!adapter->quick)
        adapter->quick =
            quick_designer_create(recipe->loudspeakers, recipe->spec.taps, recipe->rate_hz);
    if (!adapter->quick)
        return false;
    if (plant)
        identifier_start(adapter->identifier, plant, 0);
    else
        identifier_discard(adapter->identifier);
    adapter->head_moves = true;
    adapter->paused = false;
    adapter->rounds_of_grace = PATIENT_ROUNDS;
    adapter->pose_is_known = plant != NULL;
    adapter->tally = (Tally){0};
    adapter->usual_error_db = 0;
    adapter->report.status = adapter->tuning.frozen ? STATUS_FROZEN
                             : adapter->located     ? adapter->last_verdict
                                                    : STATUS_SEARCHING;
    return true;
}

const FilterMatrix *adapter_plant(const Adapter *adapter) {
    return identifier_good(adapter->identifier);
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
