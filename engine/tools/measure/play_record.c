// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/play_record.h"

#include "config/text/words.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "dsp/measure/take.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const double FADE_S = 0.02;
// A connection takes effect, and a fade reaches the loudspeaker, this many periods later.
enum { SETTLING_PERIODS = 4 };

struct PlayRecord {
    Client *client;
    atomic_size_t output_count;
    size_t input_count;
    _Atomic(jack_port_t *) outputs[MAX_CHANNELS], inputs[MAX_CHANNELS]; // outputs may have gaps
    float fade_step;
    atomic_size_t position;

    // The main thread owns these while `rolling` is false, and the audio thread while it is true.
    atomic_bool rolling;
    PlayRecordRun run;
    Sound *recording;
    double started_frame;
    float fade;
    bool clipped;

    // The audio thread's own.
    double elapsed_frames;
};

// Audio thread

static void record(PlayRecord *self, jack_nframes_t period, size_t position, size_t frames) {
    for (size_t input = 0; input < self->input_count; input++) {
        const float *const samples = jack_port_get_buffer(self->inputs[input], period);
        for (size_t i = 0; i < frames; i++) {
            self->recording->samples[input][position + i] = samples[i];
            self->clipped |= !(fabsf(samples[i]) < CLIPPING_LEVEL);
        }
    }
}

static void play(PlayRecord *self, float *samples, size_t position, size_t frames, bool stopping) {
    const PlayRecordRun *const run = &self->run;
    for (size_t i = 0; i < frames; i++, position++) {
        if (stopping || position >= run->fade_from)
            self->fade = fmaxf(self->fade - self->fade_step, 0);
        if (position >= run->delay_frames && position - run->delay_frames < run->sample_count)
            samples[i] = run->samples[position - run->delay_frames] * run->gain * self->fade;
    }
}

static void roll(PlayRecord *self, jack_nframes_t period) {
    const size_t position = self->position, frames = min_size(period, self->run.frames - position);
    if (position == 0)
        self->started_frame = self->elapsed_frames;
    record(self, period, position, frames);
    const bool stopping = self->clipped || interruption_requested();
    play(self, jack_port_get_buffer(self->outputs[self->run.output], period), position, frames,
         stopping);
    self->position = position + frames;
    if (position + frames == self->run.frames || (stopping && self->fade == 0))
        self->rolling = false;
}

static void process(void *context, jack_nframes_t period) {
    PlayRecord *const self = context;
    for (size_t output = 0; output < self->output_count; output++)
        if (self->outputs[output])
            memset(jack_port_get_buffer(self->outputs[output], period), 0, period * sizeof(float));
    if (self->rolling)
        roll(self, period);
    self->elapsed_frames += period;
}

// Main thread

// False once the server has stopped calling.
static bool wait_a_moment(const PlayRecord *self, Error *error) {
    usleep(4000);
    return client_check(self->client, error);
}

static bool settle(const PlayRecord *self, Error *error) {
    return client_wait_for_cycles(self->client, SETTLING_PERIODS, error);
}

static bool explain_missing_port(PlayRecord *self, const char *name, unsigned long side,
                                 Error *error) {
    const char **const known = client_list_ports(self->client, JACK_DEFAULT_AUDIO_TYPE, side);
    const char *nearest = NULL;
    for (size_t i = 0; known && known[i]; i++)
        if (!nearest || words_distance(known[i], name) < words_distance(nearest, name))
            nearest = known[i];
    error_write(error, "JACK has no audio port \"%s\" to %s", name,
                side == JackPortIsInput ? "play to" : "record from");
    if (words_is_near(name, nearest))
        error_write(error, "%s; did you mean %s? jack_lsp lists them", error->text, nearest);
    else
        error_write(error, "%s; jack_lsp lists them", error->text);
    jack_free((void *)known);
    return false;
}

// `side` is that of the other programs' ports.
static bool check_ports(PlayRecord *self, const NameList *peers, unsigned long side, Error *error) {
    for (size_t i = 0; i < peers->count; i++) {
        const jack_port_t *const peer = client_find_port(self->client, peers->names[i]);
        if (!peer || !((unsigned long)jack_port_flags(peer) & side) ||
            strcmp(jack_port_type(peer), JACK_DEFAULT_AUDIO_TYPE) != 0)
            return explain_missing_port(self, peers->names[i], side, error);
    }
    return true;
}

static bool add_port(PlayRecord *self, size_t index, unsigned long side, Error *error) {
    char name[32];
    snprintf(name, sizeof name, "%s_%zu", side == JackPortIsInput ? "in" : "out", index + 1);
    _Atomic(jack_port_t *) *const port =
        &(side == JackPortIsInput ? self->inputs : self->outputs)[index];
    if (!*port)
        *port = client_add_port(self->client, name, JACK_DEFAULT_AUDIO_TYPE, side);
    return *port ||
           error_set(error, "JACK has no room for the port %s; raise jackd --port-max", name);
}

jack_port_t *play_record_output(PlayRecord *self, size_t output, Error *error) {
    if (!add_port(self, output, JackPortIsOutput, error))
        return NULL;
    if (output >= self->output_count)
        self->output_count = output + 1;
    return self->outputs[output];
}

static bool start(PlayRecord *self, const NameList *play_to, const NameList *record_from,
                  Error *error) {
    if (!self->client || !check_ports(self, play_to, JackPortIsInput, error) ||
        !check_ports(self, record_from, JackPortIsOutput, error))
        return false;
    for (size_t i = 0; i < play_to->count; i++)
        if (!play_record_output(self, i, error))
            return false;
    for (; self->input_count < record_from->count; self->input_count++)
        if (!add_port(self, self->input_count, JackPortIsInput, error))
            return false;
    self->fade_step = (float)(1 / (FADE_S * play_record_rate_hz(self)));
    if (!client_activate(self->client, (ClientCallbacks){self, .process = process}, error))
        return false;
    for (size_t i = 0; i < play_to->count; i++)
        if (client_connect(self->client, self->outputs[i], play_to->names[i]) == CONNECTION_REFUSED)
            return error_set(error, "JACK would not connect %s to %s",
                             jack_port_name(self->outputs[i]), play_to->names[i]);
    for (size_t i = 0; i < record_from->count; i++)
        if (client_connect(self->client, self->inputs[i], record_from->names[i]) ==
            CONNECTION_REFUSED)
            return error_set(error, "JACK would not connect %s to %s", record_from->names[i],
                             jack_port_name(self->inputs[i]));
    return settle(self, error);
}

PlayRecord *play_record_open(const char *client_name, const char *server_name,
                             const NameList *play_to, const NameList *record_from, Error *error) {
    PlayRecord *const self = calloc(1, sizeof *self);
    if (!self) {
        error_no_memory(error);
        return NULL;
    }
    self->client = client_open(client_name, server_name, NULL, error);
    if (start(self, play_to, record_from, error))
        return self;
    if (self->client)
        client_check(self->client, error); // the deeper cause, if there is one
    play_record_close(self);
    return NULL;
}

void play_record_close(PlayRecord *self) {
    if (!self)
        return;
    client_close(self->client);
    sound_destroy(self->recording);
    free(self);
}

Client *play_record_client(const PlayRecord *self) {
    return self->client;
}

double play_record_rate_hz(const PlayRecord *self) {
    return client_status(self->client).rate_hz;
}

size_t play_record_period_frames(const PlayRecord *self) {
    return client_status(self->client).period_frames;
}

size_t play_record_xruns(const PlayRecord *self) {
    const ClientStatus status = client_status(self->client);
    return status.xruns + status.period_changes;
}

bool play_record_reserve(PlayRecord *self, size_t frames, Error *error) {
    self->recording = sound_create(self->input_count, frames, play_record_rate_hz(self));
    return self->recording || error_no_memory(error);
}

bool play_record_run(PlayRecord *self, PlayRecordRun run, TakeRecording *recording, Error *error) {
    if (interruption_requested())
        return error_set(error, "interrupted");
    for (size_t input = 0; input < self->input_count; input++)
        memset(self->recording->samples[input], 0, self->recording->frames * sizeof(float));
    self->run = run;
    self->fade = 1;
    self->clipped = false;
    self->position = 0;
    self->rolling = true;

    Progress progress = progress_start(run.task);
    bool running = true;
    while (self->rolling && (running = wait_a_moment(self, error)))
        if (run.task)
            progress_show(&progress, (double)self->position / (double)run.frames);
    progress_end(&progress);
    if (!running || (self->position < run.frames && !settle(self, error)))
        return false;
    if (recording)
        *recording = (TakeRecording){self->recording, 0, self->started_frame};
    return !interruption_requested() || error_set(error, "interrupted");
}
