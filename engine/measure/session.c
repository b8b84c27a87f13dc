#include "engine/measure/session.h"

#include "config/notice.h"
#include "dsp/core/units.h"
#include "engine/measure/verdict.h"

#include <stdint.h>
#include <stdio.h>

// How far drift or a change of latency may move a take.
enum { MARGIN_FRAMES = 4096 };
static const double APPROACH_STEP_DB = 10;

typedef struct {
    Deck *deck;
    const TakeStore *store;
    const Measurement *measurement;
    const TakeSignal *signal;
    bool approached[MAX_CHANNELS]; // has played at the full level

    size_t position;
    ClockLink link;
    // An xrun or a restart may change the round trip, which would falsify the delays between
    // outputs. The position's first take, played again, shows by how much.
    Take *anchor;
    size_t anchor_output;
    size_t xruns_at_anchor; // SIZE_MAX when the round trip is in doubt for another reason
} Session;

typedef struct {
    char text[400];
} Name;

static Name name_take(const Session *session, size_t output) {
    Name name;
    char position[64] = "";
    const Measurement *const measurement = session->measurement;
    if (measurement->turntable.count)
        snprintf(position, sizeof position, "position %zu of %zu, ", session->position + 1,
                 measurement->turntable.count);
    snprintf(name.text, sizeof name.text, "%soutput %zu of %zu (%s)", position, output + 1,
             measurement->play.count, measurement->play.names[output]);
    return name;
}

static bool play(Session *session, size_t output, double level_db, size_t fade_from, size_t frames,
                 TakeRecording *recording, Error *error) {
    const TakeSignal *const signal = session->signal;
    const Name name = name_take(session, output);
    return deck_run(session->deck,
                    (DeckRun){output, signal->played, signal->frames,
                              (float)gain_from_db(level_db - signal->plan.level_db), fade_from,
                              frames, name.text},
                    recording, error);
}

// Climbs from the safe level a period at a time, and stops short of a step that would clip.
static bool approach_level(Session *session, size_t output, Error *error) {
    const TakeSignal *const signal = session->signal;
    const double full_db = signal->plan.level_db;
    const int steps = (int)ceil((full_db - SAFE_LEVEL_DB) / APPROACH_STEP_DB);
    for (int step = 0; step < steps && !session->approached[output]; step++) {
        const double level_db = SAFE_LEVEL_DB + step * APPROACH_STEP_DB;
        const size_t frames = signal->period_frames + signal->plan.taps + MARGIN_FRAMES;
        TakeRecording recording;
        if (!play(session, output, level_db, signal->period_frames, frames, &recording, error))
            return false;
        for (size_t input = 0; input < recording.sound->channels; input++) {
            const Response heard = {recording.sound->samples[input], frames, 0};
            const double headroom_db = -db_from_gain(heard.samples[response_peak_frame(heard)]);
            if (headroom_db < fmin(APPROACH_STEP_DB, full_db - level_db))
                return error_set(error,
                                 "%s would clip above a level of %.0f dB, so nothing louder was "
                                 "played; lower --level or the microphone's gain",
                                 session->measurement->record.names[input],
                                 floor(level_db + headroom_db));
        }
    }
    session->approached[output] = true;
    return true;
}

static Take *make_take(Session *session, size_t output, Error *error) {
    const TakeSignal *const signal = session->signal;
    TakeRecording recording;
    if (!approach_level(session, output, error) ||
        !play(session, output, signal->plan.level_db, SIZE_MAX, signal->frames + MARGIN_FRAMES,
              &recording, error))
        return NULL;
    Take *const take =
        take_evaluate(signal, recording, session->measurement->least_snr_db, &session->link);
    if (!take)
        error_no_memory(error);
    return take;
}

static bool explain(const Session *session, const Take *take, Error *error) {
    return verdict_explain(take, session->measurement->record.names[take->fault_channel], error);
}

typedef enum { OUTCOME_GOOD, OUTCOME_RETAKE, OUTCOME_FAILED } Outcome;

// A noise or a dropout can pass for any of these, and may not come again.
static Outcome outcome_of_fault(const Session *session, const Take *take, Error *error) {
    explain(session, take, error);
    return take->fault == FAULT_UNSTEADY || take->fault == FAULT_TOO_LONG ? OUTCOME_RETAKE
                                                                          : OUTCOME_FAILED;
}

static Outcome follow_latency(Session *session, const Take *again, Error *error) {
    const size_t channel = take_best_channel(session->anchor);
    const double rate_hz = session->signal->plan.rate_hz;
    const Response before = take_response(session->anchor, channel);
    const double lag_frames = rate_hz * response_lag_s(before, take_response(again, channel),
                                                       (Band){rate_hz / 240, rate_hz / 8},
                                                       (double)before.frames / rate_hz);
    const double shift = session->link.drift == 0 ? round(lag_frames) : lag_frames;
    if (!(fabs(session->link.offset_frames + shift) < MARGIN_FRAMES)) {
        error_write(error,
                    "the round trip has changed by %.0f frames since this position's first "
                    "take; measure again with --restart",
                    shift);
        return OUTCOME_FAILED;
    }
    if (fabs(shift) >= 1)
        notice("the round trip has changed by %+.0f frames, which is allowed for", shift);
    session->link.offset_frames += shift;
    return OUTCOME_GOOD;
}

static Outcome replay_anchor(Session *session, Error *error) {
    const size_t xruns = deck_xruns(session->deck);
    Take *const again = make_take(session, session->anchor_output, error);
    if (!again)
        return OUTCOME_FAILED;
    const Outcome outcome = again->fault ? outcome_of_fault(session, again, error)
                                         : follow_latency(session, again, error);
    if (outcome == OUTCOME_GOOD)
        session->xruns_at_anchor = xruns;
    take_destroy(again);
    return outcome;
}

typedef struct {
    Take *latest;     // the last take with no fault of its own, even if an xrun puts it in doubt
    size_t xruns;     // during it
    size_t too_longs; // seen so far
} Attempts;

// A busy machine reports xruns that harm nothing, so a take with one stands if a second, made
// separately, gives the same responses.
static Outcome attempt(Session *session, size_t output, Attempts *attempts, Error *error) {
    if (!session->anchor) {
        session->xruns_at_anchor = deck_xruns(session->deck);
    } else if (session->xruns_at_anchor != deck_xruns(session->deck)) {
        const Outcome outcome = replay_anchor(session, error);
        if (outcome != OUTCOME_GOOD)
            return outcome;
    }
    Take *const take = make_take(session, output, error);
    if (!take)
        return OUTCOME_FAILED;
    if (take->fault) {
        const Outcome outcome = outcome_of_fault(session, take, error);
        session->xruns_at_anchor = SIZE_MAX; // frames may be lost with no xrun reported
        attempts->too_longs += take->fault == FAULT_TOO_LONG;
        take_destroy(take);
        return attempts->too_longs < 2 ? outcome : OUTCOME_FAILED;
    }
    const bool confirmed = attempts->latest && takes_agree(attempts->latest, take);
    take_destroy(attempts->latest);
    attempts->latest = take;
    attempts->xruns = deck_xruns(session->deck) - session->xruns_at_anchor;
    if (attempts->xruns == 0 || confirmed)
        return OUTCOME_GOOD;
    error_write(error, "JACK reported an xrun; a longer JACK period makes them rarer");
    return OUTCOME_RETAKE;
}

static bool measure_output(Session *session, size_t output, Error *error) {
    const Name name = name_take(session, output);
    Attempts attempts = {0};
    Outcome outcome = attempt(session, output, &attempts, error);
    for (size_t i = 0; i < session->measurement->retakes && outcome == OUTCOME_RETAKE; i++) {
        notice("%s: taking it again: %s", name.text, error->text);
        outcome = attempt(session, output, &attempts, error);
    }
    const bool kept =
        outcome == OUTCOME_GOOD && take_store_put(session->store, session->position, output,
                                                  attempts.latest, attempts.xruns, error);
    if (kept)
        verdict_print_rows(attempts.latest, session->measurement->turntable.count > 0,
                           session->position, output);
    take_destroy(attempts.latest);
    return kept || error_prefix(error, "%s: ", name.text);
}

static bool load_anchor(Session *session, Error *error) {
    for (size_t output = 0; !session->anchor && output < session->measurement->play.count; output++)
        if (take_store_has(session->store, session->position, output)) {
            session->anchor = take_store_get(session->store, session->position, output, error);
            session->anchor_output = output;
            return session->anchor != NULL;
        }
    return true;
}

// One path may be silent, as across a pair of wires, but not all the paths to an input.
static bool check_every_input_heard(const Session *session, Error *error) {
    const Measurement *const measurement = session->measurement;
    bool heard[MAX_CHANNELS] = {0};
    for (size_t output = 0; output < measurement->play.count; output++) {
        Take *const take = take_store_get(session->store, session->position, output, error);
        if (!take)
            return false;
        for (size_t input = 0; input < measurement->record.count; input++)
            heard[input] |= take->qualities[input].heard;
        take_destroy(take);
    }
    for (size_t input = 0; input < measurement->record.count; input++)
        if (!heard[input]) {
            take_store_forget(session->store, session->position);
            return error_set(error,
                             "silence at %s: it heard none of the outputs; check its cable and "
                             "its power, or leave it out of --record",
                             measurement->record.names[input]);
        }
    return true;
}

static bool measure_position(Session *session, Error *error) {
    const Turntable *const turntable = &session->measurement->turntable;
    session->link =
        (ClockLink){.drift = session->link.drift, .same_clock = session->measurement->same_clock};
    session->xruns_at_anchor = SIZE_MAX;
    bool in_place = turntable->count == 0, done = true;
    for (size_t output = 0; done && output < session->measurement->play.count; output++) {
        if (take_store_has(session->store, session->position, output))
            continue;
        in_place = in_place || turntable_move(turntable, session->position, error);
        done = in_place && load_anchor(session, error) && measure_output(session, output, error);
    }
    take_destroy(session->anchor);
    session->anchor = NULL;
    return done && check_every_input_heard(session, error);
}

static void announce(const TakeStore *store) {
    const TakePlan *const plan = &store->signal->plan;
    const size_t all = measurement_positions(store->measurement) * store->measurement->play.count;
    const size_t left = all - take_store_count(store);
    notice("measuring %zu of %zu takes: %s at %g dBFS, %.1f s each", left, all,
           signal_names[plan->kind], plan->level_db, (double)store->signal->frames / plan->rate_hz);
}

bool session_run(Deck *deck, const TakeStore *store, Error *error) {
    Session session = {
        .deck = deck, .store = store, .measurement = store->measurement, .signal = store->signal};
    if (!deck_reserve(deck, store->signal->frames + MARGIN_FRAMES, error))
        return false;
    announce(store);
    verdict_print_heading(session.measurement->turntable.count > 0);
    for (; session.position < measurement_positions(session.measurement); session.position++)
        if (!measure_position(&session, error))
            return false;
    return true;
}
