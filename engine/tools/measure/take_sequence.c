// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/take_sequence.h"

#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "dsp/measure/lag.h"
#include "dsp/measure/loopback.h"
#include "engine/tools/measure/verdict.h"

#include <stdint.h>
#include <stdio.h>

// How far drift or a change of latency may move a take.
enum { MARGIN_FRAMES = 4096 };
static const double APPROACH_STEP_DB = 10;
static const double LONGEST_ROUND_TRIP_S = 0.5; // that a loopback allows for

typedef struct {
    PlayRecord *play_record;
    const TakeStore *store;
    const Measurement *measurement;
    const TakeSignal *signal;
    bool approached[MAX_CHANNELS]; // has played at the full level
    bool has_listened, has_mentioned_hum;
    Hum hums[MAX_CHANNELS];

    size_t position;
    HeadPose pose; // as held so far
    ClockLink link;
    // An xrun or a restart may change the round trip, which would falsify the delays between
    // outputs. The position's first take, played again, shows by how much.
    Take *anchor;
    size_t anchor_output;
    size_t xruns_at_anchor; // SIZE_MAX when the round trip is in doubt for another reason
} TakeSequence;

typedef struct {
    char text[400];
} Name;

static Name name_take(const TakeSequence *sequence, size_t output) {
    Name name;
    char position[64] = "";
    const Measurement *const measurement = sequence->measurement;
    if (measurement_moves(measurement))
        snprintf(position, sizeof position, "%s %zu of %zu, ",
                 measurement->poses ? "pose" : "position", sequence->position + 1,
                 measurement_positions(measurement));
    snprintf(name.text, sizeof name.text, "%soutput %zu of %zu (%s)", position, output + 1,
             measurement->play.count, measurement->play.names[output]);
    return name;
}

static const char *name_input(const TakeSequence *sequence, size_t input) {
    const Measurement *const measurement = sequence->measurement;
    return input < measurement->record.count ? measurement->record.names[input]
                                             : measurement->loopback_port;
}

// Without a loopback, the round trip is part of each response.
static size_t recorded_frames(const TakeSequence *sequence) {
    const TakeSignal *const signal = sequence->signal;
    const size_t round_trip_frames =
        min_size((size_t)(LONGEST_ROUND_TRIP_S * signal->plan.rate_hz), signal->frames / 2);
    return signal->frames + MARGIN_FRAMES +
           (sequence->measurement->loopback_port ? round_trip_frames : 0);
}

static size_t listening_frames(const TakeSequence *sequence) {
    return (size_t)(HUM_LISTENING_S * sequence->signal->plan.rate_hz);
}

static bool listen_for_hum(TakeSequence *sequence, Error *error) {
    if (sequence->has_listened)
        return true;
    sequence->has_listened = true;
    TakeRecording recording;
    const PlayRecordRun silence = {.fade_from = SIZE_MAX, .frames = listening_frames(sequence)};
    return play_record_run(sequence->play_record, silence, &recording, error) &&
           (hum_find(sequence->signal, recording.sound, 0, sequence->hums) ||
            error_no_memory(error));
}

static bool play(TakeSequence *sequence, size_t output, double level_db, size_t fade_from,
                 size_t frames, TakeRecording *recording, Error *error) {
    const TakeSignal *const signal = sequence->signal;
    const Name name = name_take(sequence, output);
    return play_record_run(sequence->play_record,
                           (PlayRecordRun){output, signal->played, signal->frames,
                                           (float)gain_from_db(level_db - signal->plan.level_db),
                                           fade_from, frames, name.text, 0},
                           recording, error);
}

// Climbs from the safe level a period at a time, and stops short of a step that would clip.
static bool approach_level(TakeSequence *sequence, size_t output, Error *error) {
    const TakeSignal *const signal = sequence->signal;
    const double full_db = signal->plan.level_db;
    const int steps = (int)ceil((full_db - SAFE_LEVEL_DB) / APPROACH_STEP_DB);
    for (int step = 0; step < steps && !sequence->approached[output]; step++) {
        const double level_db = SAFE_LEVEL_DB + step * APPROACH_STEP_DB;
        const size_t frames = signal->period_frames + signal->plan.taps + MARGIN_FRAMES;
        TakeRecording recording;
        if (!play(sequence, output, level_db, signal->period_frames, frames, &recording, error))
            return false;
        for (size_t input = 0; input < recording.sound->channels; input++) {
            const Response heard = {recording.sound->samples[input], frames, 0};
            const double headroom_db = -db_from_gain(heard.samples[response_peak_frame(heard)]);
            if (headroom_db < fmin(APPROACH_STEP_DB, full_db - level_db))
                return error_set(error,
                                 "%s would clip above a level of %.0f dB, so nothing louder was "
                                 "played; lower --level or the microphone's gain",
                                 name_input(sequence, input), floor(level_db + headroom_db));
        }
    }
    sequence->approached[output] = true;
    return true;
}

static Take *make_take(TakeSequence *sequence, size_t output, Error *error) {
    const TakeSignal *const signal = sequence->signal;
    const Measurement *const measurement = sequence->measurement;
    TakeRecording recording;
    if (!listen_for_hum(sequence, error) || !approach_level(sequence, output, error) ||
        !play(sequence, output, signal->plan.level_db, SIZE_MAX, recorded_frames(sequence),
              &recording, error))
        return NULL;
    Take *const take = measurement->loopback_port
                           ? loopback_evaluate(signal, recording, sequence->hums,
                                               measurement->least_snr_db, &(double){0})
                           : take_evaluate_over_hum(signal, recording, sequence->hums,
                                                    measurement->least_snr_db, &sequence->link);
    if (take ? microphones_correct(&measurement->microphones, take, error) : error_no_memory(error))
        return take;
    take_destroy(take);
    return NULL;
}

static bool explain(const TakeSequence *sequence, const Take *take, Error *error) {
    return verdict_explain(take, name_input(sequence, take->fault_channel), error);
}

typedef enum {
    OUTCOME_GOOD,
    OUTCOME_RETAKE,
    OUTCOME_START_OVER, // the position's takes do not fit together
    OUTCOME_FAILED
} Outcome;

// A noise or a dropout can pass for any of these, and may not come again.
static Outcome outcome_of_fault(const TakeSequence *sequence, const Take *take, Error *error) {
    explain(sequence, take, error);
    return take->fault == FAULT_UNSTEADY || take->fault == FAULT_TOO_LONG ? OUTCOME_RETAKE
                                                                          : OUTCOME_FAILED;
}

static Outcome follow_latency(TakeSequence *sequence, const Take *again, Error *error) {
    const size_t channel = take_best_channel(sequence->anchor);
    const double rate_hz = sequence->signal->plan.rate_hz;
    const Response before = take_response(sequence->anchor, channel);
    const double lag_frames = rate_hz * response_lag_s(before, take_response(again, channel),
                                                       (Band){rate_hz / 240, rate_hz / 8},
                                                       (double)before.frames / rate_hz);
    const double shift = sequence->link.drift == 0 ? round(lag_frames) : lag_frames;
    if (!(fabs(sequence->link.offset_frames + shift) < MARGIN_FRAMES)) {
        error_write(error,
                    "the round trip has changed by %.0f frames since this position's first "
                    "take; measure again with --restart",
                    shift);
        return OUTCOME_FAILED;
    }
    if (fabs(shift) >= 1)
        notice("the round trip has changed by %+.0f frames, which is allowed for", shift);
    sequence->link.offset_frames += shift;
    return OUTCOME_GOOD;
}

static Outcome replay_anchor(TakeSequence *sequence, Error *error) {
    const size_t xruns = play_record_xruns(sequence->play_record);
    Take *const again = make_take(sequence, sequence->anchor_output, error);
    if (!again)
        return OUTCOME_FAILED;
    const Outcome outcome = again->fault ? outcome_of_fault(sequence, again, error)
                                         : follow_latency(sequence, again, error);
    if (outcome == OUTCOME_GOOD)
        sequence->xruns_at_anchor = xruns;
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
static Outcome attempt(TakeSequence *sequence, size_t output, Attempts *attempts, Error *error) {
    if (!sequence->anchor || sequence->measurement->loopback_port) {
        sequence->xruns_at_anchor = play_record_xruns(sequence->play_record);
    } else if (sequence->xruns_at_anchor != play_record_xruns(sequence->play_record)) {
        const Outcome outcome = replay_anchor(sequence, error);
        if (outcome != OUTCOME_GOOD)
            return outcome;
    }
    Take *const take = make_take(sequence, output, error);
    if (!take)
        return OUTCOME_FAILED;
    if (take->fault) {
        const Outcome outcome = outcome_of_fault(sequence, take, error);
        sequence->xruns_at_anchor = SIZE_MAX; // frames may be lost with no xrun reported
        attempts->too_longs += take->fault == FAULT_TOO_LONG;
        take_destroy(take);
        return attempts->too_longs < 2 ? outcome : OUTCOME_FAILED;
    }
    const bool confirmed = attempts->latest && takes_agree(attempts->latest, take);
    take_destroy(attempts->latest);
    attempts->latest = take;
    attempts->xruns = play_record_xruns(sequence->play_record) - sequence->xruns_at_anchor;
    if (attempts->xruns == 0 || confirmed)
        return OUTCOME_GOOD;
    error_write(error, "JACK reported an xrun; a longer JACK period makes them rarer");
    return OUTCOME_RETAKE;
}

static void mention_hum(TakeSequence *sequence, const Take *take) {
    const size_t channel = verdict_humming_channel(take);
    if (channel == SIZE_MAX || sequence->has_mentioned_hum)
        return;
    verdict_mention_hum(take, channel, name_input(sequence, channel));
    sequence->has_mentioned_hum = true;
}

// A movement is the deeper cause of whatever else was wrong with the take.
static Outcome attempt_in_pose(TakeSequence *sequence, size_t output, Attempts *attempts,
                               Error *error) {
    const PoseGuide *const poses = sequence->measurement->poses;
    const Outcome outcome = attempt(sequence, output, attempts, error);
    return !poses || interruption_requested() ||
                   pose_guide_check(poses, sequence->position, &sequence->pose, error)
               ? outcome
               : OUTCOME_START_OVER;
}

static Outcome measure_output(TakeSequence *sequence, size_t output, Error *error) {
    const Measurement *const measurement = sequence->measurement;
    const Name name = name_take(sequence, output);
    Attempts attempts = {0};
    Outcome outcome = attempt_in_pose(sequence, output, &attempts, error);
    for (size_t i = 0; i < measurement->retakes && outcome == OUTCOME_RETAKE; i++) {
        notice("%s: taking it again: %s", name.text, error->text);
        outcome = attempt_in_pose(sequence, output, &attempts, error);
    }
    if (outcome == OUTCOME_RETAKE ||
        (outcome == OUTCOME_GOOD &&
         !take_store_put(sequence->store, sequence->position, output, attempts.latest,
                         attempts.xruns, measurement->poses ? &sequence->pose : NULL, error)))
        outcome = OUTCOME_FAILED;
    if (outcome == OUTCOME_GOOD) {
        verdict_print_rows(attempts.latest, measurement_moves(measurement), sequence->position,
                           output);
        mention_hum(sequence, attempts.latest);
    } else {
        error_write_prefix(error, "%s: ", name.text);
    }
    take_destroy(attempts.latest);
    return outcome;
}

static bool load_anchor(TakeSequence *sequence, Error *error) {
    for (size_t output = 0; !sequence->anchor && output < sequence->measurement->play.count;
         output++)
        if (take_store_has(sequence->store, sequence->position, output)) {
            sequence->anchor = take_store_get(sequence->store, sequence->position, output, error);
            sequence->anchor_output = output;
            return sequence->anchor != NULL;
        }
    return true;
}

static Outcome judge_closing_take(TakeSequence *sequence, const Take *again, Error *error) {
    const Sound *const first = sequence->anchor->responses;
    const double given_frames = sequence->measurement->max_slip_frames;
    double slip_frames;
    if (!lag_of_repetition(
            (Repetition){first, again->responses, 0, first->frames, 0, (long)first->frames},
            &slip_frames)) {
        error_no_memory(error);
        return OUTCOME_FAILED;
    }
    if (fabs(slip_frames) <= (given_frames > 0 ? given_frames : USUAL_MAX_SLIP_FRAMES))
        return OUTCOME_GOOD;
    verdict_explain_slip(slip_frames, error);
    return OUTCOME_START_OVER;
}

// Between two devices, frames can be lost with no xrun to show for it. The first output, played
// once more, shows whether they were.
static Outcome check_timing(TakeSequence *sequence, Error *error) {
    const Measurement *const measurement = sequence->measurement;
    if (!sequence->anchor || measurement->same_clock || measurement->loopback_port)
        return OUTCOME_GOOD;
    Outcome outcome = OUTCOME_RETAKE;
    for (size_t i = 0; i <= measurement->retakes && outcome == OUTCOME_RETAKE; i++) {
        Take *const again = make_take(sequence, sequence->anchor_output, error);
        outcome = !again         ? OUTCOME_FAILED
                  : again->fault ? outcome_of_fault(sequence, again, error)
                                 : judge_closing_take(sequence, again, error);
        take_destroy(again);
    }
    return outcome == OUTCOME_RETAKE ? OUTCOME_START_OVER : outcome;
}

// One path may be silent, as across a pair of wires, but not all the paths to an input.
static bool check_every_input_heard(const TakeSequence *sequence, Take *const *takes,
                                    Error *error) {
    const Measurement *const measurement = sequence->measurement;
    for (size_t input = 0; input < measurement->record.count; input++) {
        bool heard = false;
        for (size_t output = 0; output < measurement->play.count; output++)
            heard |= takes[output]->qualities[input].heard;
        if (!heard) {
            take_store_forget(sequence->store, sequence->position);
            return error_set(error,
                             "silence at %s: it heard none of the outputs; check its cable and "
                             "its power, or leave it out of --record",
                             measurement->record.names[input]);
        }
    }
    return true;
}

static bool check_inputs(const TakeSequence *sequence, Error *error) {
    const size_t outputs = sequence->measurement->play.count;
    Take *takes[MAX_CHANNELS];
    if (!take_store_get_all(sequence->store, sequence->position, takes, error))
        return false;
    const bool heard = check_every_input_heard(sequence, takes, error);
    if (heard && sequence->position == 0 && sequence->measurement->turntable.count == 0)
        verdict_mention_polarity(takes, outputs);
    takes_destroy(takes, outputs);
    return heard;
}

static Outcome make_missing_takes(TakeSequence *sequence, Error *error) {
    sequence->link =
        (ClockLink){.drift = sequence->link.drift, .same_clock = sequence->measurement->same_clock};
    sequence->xruns_at_anchor = SIZE_MAX;
    Outcome outcome = OUTCOME_GOOD;
    for (size_t output = 0; outcome == OUTCOME_GOOD && output < sequence->measurement->play.count;
         output++)
        if (!take_store_has(sequence->store, sequence->position, output))
            outcome = load_anchor(sequence, error) ? measure_output(sequence, output, error)
                                                   : OUTCOME_FAILED;
    if (outcome == OUTCOME_GOOD)
        outcome = check_timing(sequence, error);
    take_destroy(sequence->anchor);
    sequence->anchor = NULL;
    return outcome;
}

static bool is_finished(const TakeSequence *sequence) {
    for (size_t output = 0; output < sequence->measurement->play.count; output++)
        if (!take_store_has(sequence->store, sequence->position, output))
            return false;
    return true;
}

static bool measure_position(TakeSequence *sequence, Error *error) {
    const Measurement *const measurement = sequence->measurement;
    if (!is_finished(sequence) && measurement->poses) // nobody finds the very same pose again
        take_store_forget(sequence->store, sequence->position);
    if (!is_finished(sequence) && measurement->turntable.count &&
        !turntable_move(&measurement->turntable, sequence->position, error))
        return false;
    for (size_t tries = 0; !is_finished(sequence); tries++) {
        if (tries > measurement->retakes)
            return false;
        if (tries > 0)
            notice("starting over from output 1: %s", error->text);
        if (measurement->poses && !pose_guide_lead(measurement->poses, sequence->position, error))
            return false;
        const Outcome outcome = make_missing_takes(sequence, error);
        if (outcome == OUTCOME_FAILED)
            return false;
        if (outcome == OUTCOME_START_OVER)
            take_store_forget(sequence->store, sequence->position);
    }
    return check_inputs(sequence, error);
}

static void announce(const TakeStore *store) {
    const TakePlan *const plan = &store->signal->plan;
    const size_t all = measurement_positions(store->measurement) * store->measurement->play.count;
    const size_t left = all - take_store_count(store);
    notice("measuring %zu of %zu takes: %s at %g dBFS, %.1f s each", left, all,
           signal_names[plan->kind], plan->level_db, (double)store->signal->frames / plan->rate_hz);
}

bool take_sequence_run(PlayRecord *play_record, const TakeStore *store, Error *error) {
    TakeSequence sequence = {.play_record = play_record,
                             .store = store,
                             .measurement = store->measurement,
                             .signal = store->signal};
    if (!play_record_reserve(
            play_record, max_size(recorded_frames(&sequence), listening_frames(&sequence)), error))
        return false;
    announce(store);
    verdict_print_heading(measurement_moves(sequence.measurement));
    for (; sequence.position < measurement_positions(sequence.measurement); sequence.position++)
        if (!measure_position(&sequence, error))
            return false;
    return true;
}
