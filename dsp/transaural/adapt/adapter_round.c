// SPDX-License-Identifier: GPL-3.0-or-later
// What the adapter decides at the end of each round of blocks: whether to believe the round, and
// whether to change the filters. Each function that judges returns the round's verdict.
#include "dsp/transaural/adapt/adapter_state.h"

#include "dsp/math/units.h"
#include "dsp/transaural/adapt/loop_delay.h"
#include "dsp/transaural/adapt/plant_check.h"
#include "dsp/transaural/design/score.h"

#define LOST_ERROR_DB (-6)     // above this the loop is looked for again
#define SETTLED_ERROR_DB (-8)  // a model that has stopped improving is used below this,
#define CERTAIN_ERROR_DB (-16) // and one that has not, below this
#define QUIET_ERROR_DB (-25)   // no rise that stays below this is a disturbance
#define DISTURBANCE_DB 10      // above the usual error
#define FORGETTING_DB 0.25     // by which the usual error may rise in a round
#define MIN_PROGRESS_DB 0.4
#define MIN_CHANGE_DB (-40) // of the model, for a new design
#define CHANGE_UNDER_ERROR_DB 12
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

// Puts the filters of these responses on offer: if they are sound, or whatever they are when they
// have played before.
static AdaptStatus offer(Adapter *adapter, const FilterMatrix *responses) {
    const Recipe *recipe = &adapter->tuning.recipe;
    Learnt learnt = {adapter->setup.method, filter_matrix_copy(responses),
                     adapter->crosscorrelation ? (double)recipe->spec.delay_frames / recipe->rate_hz
                                               : 0};
    if (!learnt.responses)
        return STATUS_NO_MEMORY;
    Error error;
    FilterMatrix *filters = learnt_filters(&learnt, recipe, &error);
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

static AdaptStatus use_round(Adapter *adapter, const Round *round) {
    const double error_db =
        adapter->crosscorrelation ? round->error_db : fmax(round->error_db, round->side_error_db);
    const bool progressing = round->progress_db > MIN_PROGRESS_DB;
    const double tolerated_db =
        clamp(adapter->usual_error_db + DISTURBANCE_DB, QUIET_ERROR_DB, SETTLED_ERROR_DB);
    adapter->usual_error_db = fmin(error_db, adapter->usual_error_db + FORGETTING_DB);
    if (!adapter->crosscorrelation)
        keep_proven_model(adapter, error_db > tolerated_db);
    adapter->lead_rounds = min_size(adapter->lead_rounds + 1, LEAD_ROUNDS);
    adapter->mean_lead += (round->lead - adapter->mean_lead) / (double)adapter->lead_rounds;
    if (!progressing && error_db > tolerated_db)
        return STATUS_DISTURBED;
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
    const AdaptStatus loop = round.error_db > LOST_ERROR_DB ? locate(adapter) : STATUS_LEARNING;
    if (loop != STATUS_LEARNING)
        return loop;
    const AdaptStatus verdict = adapter->tuning.frozen ? STATUS_FROZEN : use_round(adapter, &round);
    if (!status_holds(verdict))
        estimate_separation(adapter);
    return verdict;
}

void adapter_end_round(Adapter *adapter) {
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
