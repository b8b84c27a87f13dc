// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/calibrate/live_take.h"

#include "config/audio/sound_file.h"
#include "dsp/base/log.h"
#include "dsp/base/sizes.h"
#include "dsp/math/arrival.h"
#include "engine/tools/measure/verdict.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

// The margin is how far drift may move a take.
enum { MARGIN_FRAMES = 4096, RETAKES = 4, MOST_SILENT_AT_FIRST = 4 };
// Less is taken for a hand or a clock that creeps, and spread evenly over the drivers.
static const double MOST_CREEP_S = 45e-6;
static const double LAG_REACH_S = 0.1;

typedef struct {
    const LiveTakeSetup *setup;
    ClockLink link;
    Hum hum;
    Take *takes[MAX_CHANNELS]; // [driver]; NULL where it is known to be dead
    size_t played, heard, first_heard;
} Round;

static size_t listening_frames(const LiveTakeSetup *setup) {
    return (size_t)ceil(HUM_LISTENING_S * setup->signal->plan.rate_hz);
}

bool live_take_prepare(const LiveTakeSetup *setup, Error *error) {
    return play_record_reserve(
        setup->play_record,
        max_size(setup->signal->frames + MARGIN_FRAMES, listening_frames(setup)), error);
}

static bool listen_for_hum(Round *round, Error *error) {
    const LiveTakeSetup *setup = round->setup;
    size_t live = 0; // a dead driver has no port
    while (setup->geometry->drivers[live].dead)
        live++;
    const PlayRecordRun silence = {.output = setup->geometry->outputs.index[live],
                                   .fade_from = SIZE_MAX,
                                   .frames = listening_frames(setup)};
    TakeRecording recording;
    return play_record_run(setup->play_record, silence, &recording, error) &&
           (hum_find(setup->signal, recording.sound, 0, &round->hum) || error_no_memory(error));
}

static Take *play_driver(Round *round, size_t driver, Error *error) {
    const LiveTakeSetup *setup = round->setup;
    char task[64];
    snprintf(task, sizeof task, "driver %zu of %zu", driver + 1, setup->geometry->count);
    const PlayRecordRun run = {.output = setup->geometry->outputs.index[driver],
                               .samples = setup->signal->played,
                               .sample_count = setup->signal->frames,
                               .gain = 1,
                               .fade_from = SIZE_MAX,
                               .frames = setup->signal->frames + MARGIN_FRAMES,
                               .task = task};
    TakeRecording recording;
    if (!play_record_run(setup->play_record, run, &recording, error))
        return NULL;
    Take *take = take_evaluate_over_hum(setup->signal, recording, &round->hum, setup->least_snr_db,
                                        &round->link);
    return take ? take : error_null(error, "out of memory");
}

// A good take, or a silent or faint one: the driver may be dead, which the calibration tells.
static Take *measure_driver(Round *round, size_t driver, Error *error) {
    for (int retakes = 0;; retakes++) {
        Take *take = play_driver(round, driver, error);
        if (!take || take->fault == FAULT_NONE || take->fault == FAULT_SILENT ||
            take->fault == FAULT_NOISY)
            return take;
        verdict_explain(take, round->setup->input_name, error);
        error_write_prefix(error, "driver %zu: ", driver + 1);
        const bool may_pass = take->fault == FAULT_UNSTEADY || take->fault == FAULT_TOO_LONG;
        take_destroy(take);
        if (!may_pass || retakes == RETAKES)
            return NULL;
        notice("taking it again: %s", error->text);
    }
}

static bool measure_drivers(Round *round, Error *error) {
    const ArrayGeometry *geometry = round->setup->geometry;
    size_t silent = 0;
    for (size_t driver = 0; driver < geometry->count; driver++) {
        if (geometry->drivers[driver].dead)
            continue;
        Take *take = measure_driver(round, driver, error);
        if (!take)
            return false;
        round->takes[driver] = take;
        round->played++;
        if (take->fault == FAULT_NONE) {
            round->first_heard = round->heard++ ? round->first_heard : driver;
            continue;
        }
        verdict_explain(take, round->setup->input_name, error);
        if (++silent == MOST_SILENT_AT_FIRST && round->heard == 0)
            return false;
    }
    return round->heard > 0;
}

// How much later the first driver sounds when it is played again.
static bool find_creep(Round *round, double *creep_s, Error *error) {
    Take *again = measure_driver(round, round->first_heard, error);
    if (!again)
        return false;
    const double rate_hz = round->setup->signal->plan.rate_hz;
    *creep_s = again->fault ? NAN
                            : response_lag_s(take_response(round->takes[round->first_heard], 0),
                                             take_response(again, 0), (Band){1000, rate_hz / 4},
                                             LAG_REACH_S);
    take_destroy(again);
    if (isnan(*creep_s))
        return error_set(error,
                         "driver %zu was heard at the start, and not at the end; check the "
                         "microphone and the cables",
                         round->first_heard + 1);
    return fabs(*creep_s) <= MOST_CREEP_S ||
           error_set(
               error,
               "the microphone moved: driver %zu sounds %.2f ms %s at the end than at the start; "
               "put it on a stand and measure again. If it stood still, an xrun changed the "
               "round trip: use a longer JACK period",
               round->first_heard + 1, 1000 * fabs(*creep_s), *creep_s > 0 ? "later" : "sooner");
}

static Sound *gather(const Round *round, double creep_s) {
    const TakePlan *plan = &round->setup->signal->plan;
    Sound *responses = sound_create(round->setup->geometry->count, plan->taps, plan->rate_hz);
    for (size_t driver = 0, turn = 0; responses && driver < responses->channels; driver++)
        if (round->takes[driver])
            add_delayed(responses->samples[driver], plan->taps,
                        round->takes[driver]->responses->samples[0], plan->taps,
                        -creep_s * plan->rate_hz * (double)turn++ / (double)round->played, 1);
    return responses;
}

Sound *live_take_measure(const LiveTakeSetup *setup, Error *error) {
    const TakePlan *plan = &setup->signal->plan;
    const size_t plays = layout_live_count(setup->geometry->drivers, setup->geometry->count) + 1;
    notice("measuring at %g dBFS for %.0f s; keep still", plan->level_db,
           (double)(plays * (setup->signal->frames + MARGIN_FRAMES)) / plan->rate_hz);
    Round round = {setup, .link = {.same_clock = setup->same_clock}};
    double creep_s = 0;
    Sound *responses = NULL;
    if (listen_for_hum(&round, error) && measure_drivers(&round, error) &&
        find_creep(&round, &creep_s, error) && !(responses = gather(&round, creep_s)))
        error_no_memory(error);
    for (size_t driver = 0; driver < setup->geometry->count; driver++)
        take_destroy(round.takes[driver]);
    return responses;
}

bool live_take_write(const char *path, const Sound *responses, Error *error) {
    SoundWriter *writer = sound_writer_open(path, 1, responses->rate_hz, SOUND_WHOLE, error);
    if (!writer)
        return false;
    bool written = sound_writer_tag_inputs(writer, responses->channels, error);
    for (size_t driver = 0; written && driver < responses->channels; driver++)
        written = sound_writer_append(writer, responses->samples[driver], responses->frames, error);
    if (written)
        return sound_writer_finish(writer, error);
    sound_writer_abandon(writer);
    return false;
}
