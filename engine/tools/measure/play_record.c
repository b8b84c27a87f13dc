// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/play_record.h"

#include "config/text/words.h"
#include "dsp/base/clock.h"
#include "dsp/base/denormals.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "dsp/measure/take.h"
#include "engine/jack/client.h"
#include "engine/tools/measure/interruption.h"

#include <errno.h>
#include <jack/jack.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const double FADE_S = 0.02, PATIENCE_S = 20;
// A connection takes effect, and a fade reaches the loudspeaker, this many periods later.
enum { SETTLING_PERIODS = 4 };

struct PlayRecord {
    jack_client_t *client;
    size_t output_count, input_count;
    jack_port_t *outputs[MAX_CHANNELS], *inputs[MAX_CHANNELS];
    float fade_step;
    atomic_size_t periods, xruns, position;
    atomic_bool server_gone;

    // The main thread owns these while `rolling` is false, and the audio thread while it is true.
    atomic_bool rolling;
    PlayRecordRun run;
    Sound *recording;
    double started_frame;
    float fade;
    bool clipped;

    // The audio thread's own.
    double elapsed_frames;
    size_t period_frames;
};

// Audio thread

static void record(PlayRecord *play_record, jack_nframes_t period, size_t position, size_t frames) {
    for (size_t input = 0; input < play_record->input_count; input++) {
        const float *const samples = jack_port_get_buffer(play_record->inputs[input], period);
        for (size_t i = 0; i < frames; i++) {
            play_record->recording->samples[input][position + i] = samples[i];
            play_record->clipped |= !(fabsf(samples[i]) < CLIPPING_LEVEL);
        }
    }
}

static void play(PlayRecord *play_record, float *samples, size_t position, size_t frames,
                 bool stopping) {
    const PlayRecordRun *const run = &play_record->run;
    for (size_t i = 0; i < frames; i++, position++) {
        if (stopping || position >= run->fade_from)
            play_record->fade = fmaxf(play_record->fade - play_record->fade_step, 0);
        if (position < run->sample_count)
            samples[i] = run->samples[position] * run->gain * play_record->fade;
    }
}

static void roll(PlayRecord *play_record, jack_nframes_t period) {
    const size_t position = play_record->position,
                 frames = min_size(period, play_record->run.frames - position);
    if (position == 0)
        play_record->started_frame = play_record->elapsed_frames;
    record(play_record, period, position, frames);
    const bool stopping = play_record->clipped || interruption_requested();
    play(play_record, jack_port_get_buffer(play_record->outputs[play_record->run.output], period),
         position, frames, stopping);
    play_record->position = position + frames;
    if (position + frames == play_record->run.frames || (stopping && play_record->fade == 0))
        play_record->rolling = false;
}

static int process(jack_nframes_t period, void *argument) {
    PlayRecord *const play_record = argument;
    denormals_flush();
    if (play_record->period_frames != 0 && play_record->period_frames != period)
        play_record->xruns++;
    play_record->period_frames = period;
    for (size_t output = 0; output < play_record->output_count; output++)
        memset(jack_port_get_buffer(play_record->outputs[output], period), 0,
               period * sizeof(float));
    if (play_record->rolling)
        roll(play_record, period);
    play_record->elapsed_frames += period;
    play_record->periods++;
    return 0;
}

static int count_xrun(void *play_record) {
    ((PlayRecord *)play_record)->xruns++;
    return 0;
}

static void note_shutdown(void *play_record) {
    ((PlayRecord *)play_record)->server_gone = true;
}

// Main thread

typedef struct {
    size_t periods;
    double moved_s;
} Watch;

static Watch watch_start(const PlayRecord *play_record) {
    return (Watch){play_record->periods, clock_now_s()};
}

// Waits a moment. False once the server has stopped calling.
static bool watch_wait(const PlayRecord *play_record, Watch *watch, Error *error) {
    usleep(4000);
    if (play_record->server_gone)
        return error_set(error, "the JACK server has shut down");
    if (play_record->periods != watch->periods)
        *watch = watch_start(play_record);
    return clock_now_s() < watch->moved_s + PATIENCE_S ||
           error_set(error, "the JACK server has not run for %g s; restart it", PATIENCE_S);
}

static bool settle(const PlayRecord *play_record, Error *error) {
    Watch watch = watch_start(play_record);
    for (const size_t end = watch.periods + SETTLING_PERIODS; play_record->periods < end;)
        if (!watch_wait(play_record, &watch, error))
            return false;
    return true;
}

static bool explain_missing_port(PlayRecord *play_record, const char *name, unsigned long side,
                                 Error *error) {
    const char **const known =
        jack_get_ports(play_record->client, NULL, JACK_DEFAULT_AUDIO_TYPE, side);
    const char *nearest = NULL;
    for (size_t i = 0; known && known[i]; i++)
        if (!nearest || words_distance(known[i], name) < words_distance(nearest, name))
            nearest = known[i];
    error_write(error, "JACK has no audio port \"%s\" to %s", name,
                side == JackPortIsInput ? "play to" : "record from");
    if (nearest) {
        const Error cause = *error;
        error_write(error, "%s; did you mean %s? jack_lsp lists them", cause.text, nearest);
    }
    jack_free((void *)known);
    return false;
}

// `side` is that of the other programs' ports.
static bool check_ports(PlayRecord *play_record, const NameList *peers, unsigned long side,
                        Error *error) {
    for (size_t i = 0; i < peers->count; i++) {
        const jack_port_t *const peer = jack_port_by_name(play_record->client, peers->names[i]);
        if (!peer || !((unsigned long)jack_port_flags(peer) & side) ||
            strcmp(jack_port_type(peer), JACK_DEFAULT_AUDIO_TYPE) != 0)
            return explain_missing_port(play_record, peers->names[i], side, error);
    }
    return true;
}

static bool add_ports(PlayRecord *play_record, jack_port_t **ports, size_t count,
                      unsigned long side, Error *error) {
    for (size_t i = 0; i < count; i++) {
        char name[32];
        snprintf(name, sizeof name, "%s_%zu", side == JackPortIsInput ? "in" : "out", i + 1);
        ports[i] = jack_port_register(play_record->client, name, JACK_DEFAULT_AUDIO_TYPE, side, 0);
        if (!ports[i])
            return error_set(error, "JACK has no room for the port %s; raise jackd --port-max",
                             name);
    }
    return true;
}

static bool connect_ports(PlayRecord *play_record, const char *from, const char *to, Error *error) {
    const int status = jack_connect(play_record->client, from, to);
    return status == 0 || status == EEXIST ||
           error_set(error, "JACK would not connect %s to %s", from, to);
}

static bool start(PlayRecord *play_record, const NameList *play_to, const NameList *record_from,
                  Error *error) {
    if (!play_record->client || !check_ports(play_record, play_to, JackPortIsInput, error) ||
        !check_ports(play_record, record_from, JackPortIsOutput, error) ||
        !add_ports(play_record, play_record->outputs, play_record->output_count, JackPortIsOutput,
                   error) ||
        !add_ports(play_record, play_record->inputs, play_record->input_count, JackPortIsInput,
                   error))
        return false;
    play_record->fade_step = (float)(1 / (FADE_S * play_record_rate_hz(play_record)));
    jack_set_process_callback(play_record->client, process, play_record);
    jack_set_xrun_callback(play_record->client, count_xrun, play_record);
    jack_on_shutdown(play_record->client, note_shutdown, play_record);
    if (jack_activate(play_record->client) != 0)
        return error_set(error, "JACK would not start the client; see the server's log");
    for (size_t i = 0; i < play_record->output_count; i++)
        if (!connect_ports(play_record, jack_port_name(play_record->outputs[i]), play_to->names[i],
                           error))
            return false;
    for (size_t i = 0; i < play_record->input_count; i++)
        if (!connect_ports(play_record, record_from->names[i],
                           jack_port_name(play_record->inputs[i]), error))
            return false;
    return settle(play_record, error);
}

PlayRecord *play_record_open(const char *client_name, const NameList *play_to,
                             const NameList *record_from, Error *error) {
    PlayRecord *const play_record = calloc(1, sizeof *play_record);
    if (!play_record) {
        error_no_memory(error);
        return NULL;
    }
    play_record->output_count = play_to->count;
    play_record->input_count = record_from->count;
    interruption_hold(true);
    play_record->client = jack_open_exactly(client_name, NULL, NULL, error);
    const bool started = start(play_record, play_to, record_from, error);
    interruption_hold(false);
    if (started)
        return play_record;
    play_record_close(play_record);
    return NULL;
}

void play_record_close(PlayRecord *play_record) {
    if (!play_record)
        return;
    if (play_record->client)
        jack_client_close(play_record->client);
    sound_destroy(play_record->recording);
    free(play_record);
}

double play_record_rate_hz(const PlayRecord *play_record) {
    return jack_get_sample_rate(play_record->client);
}

size_t play_record_period_frames(const PlayRecord *play_record) {
    return jack_get_buffer_size(play_record->client);
}

size_t play_record_xruns(const PlayRecord *play_record) {
    return play_record->xruns;
}

bool play_record_reserve(PlayRecord *play_record, size_t frames, Error *error) {
    play_record->recording =
        sound_create(play_record->input_count, frames, play_record_rate_hz(play_record));
    return play_record->recording || error_no_memory(error);
}

bool play_record_run(PlayRecord *play_record, PlayRecordRun run, TakeRecording *recording,
                     Error *error) {
    if (interruption_requested())
        return error_set(error, "interrupted");
    for (size_t input = 0; input < play_record->input_count; input++)
        memset(play_record->recording->samples[input], 0,
               play_record->recording->frames * sizeof(float));
    play_record->run = run;
    play_record->fade = 1;
    play_record->clipped = false;
    play_record->position = 0;
    play_record->rolling = true;

    Progress progress = progress_start(run.task);
    Watch watch = watch_start(play_record);
    bool running = true;
    while (play_record->rolling && (running = watch_wait(play_record, &watch, error)))
        progress_show(&progress, (double)play_record->position / (double)run.frames);
    progress_end(&progress);
    if (!running || (play_record->position < run.frames && !settle(play_record, error)))
        return false;
    *recording = (TakeRecording){play_record->recording, 0, play_record->started_frame};
    return !interruption_requested() || error_set(error, "interrupted");
}
