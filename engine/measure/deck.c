#include "engine/measure/deck.h"

#include "config/notice.h"
#include "dsp/core/clock.h"
#include "dsp/core/denormals.h"
#include "dsp/core/units.h"
#include "dsp/core/words.h"
#include "dsp/measure/take.h"
#include "engine/jack_open.h"
#include "engine/measure/interruption.h"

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

struct Deck {
    jack_client_t *client;
    size_t output_count, input_count;
    jack_port_t *outputs[MAX_CHANNELS], *inputs[MAX_CHANNELS];
    float fade_step;
    atomic_size_t periods, xruns, position;
    atomic_bool server_gone;

    // The main thread owns these while `rolling` is false, and the audio thread while it is true.
    atomic_bool rolling;
    DeckRun run;
    Sound *recording;
    double started_frame;
    float fade;
    bool clipped;

    // The audio thread's own.
    double elapsed_frames;
    size_t period_frames;
};

// Audio thread

static void record(Deck *deck, jack_nframes_t period, size_t position, size_t frames) {
    for (size_t input = 0; input < deck->input_count; input++) {
        const float *const samples = jack_port_get_buffer(deck->inputs[input], period);
        for (size_t i = 0; i < frames; i++) {
            deck->recording->samples[input][position + i] = samples[i];
            deck->clipped |= !(fabsf(samples[i]) < CLIPPING_LEVEL);
        }
    }
}

static void play(Deck *deck, float *samples, size_t position, size_t frames, bool stopping) {
    const DeckRun *const run = &deck->run;
    for (size_t i = 0; i < frames; i++, position++) {
        if (stopping || position >= run->fade_from)
            deck->fade = fmaxf(deck->fade - deck->fade_step, 0);
        if (position < run->sample_count)
            samples[i] = run->samples[position] * run->gain * deck->fade;
    }
}

static void roll(Deck *deck, jack_nframes_t period) {
    const size_t position = deck->position, frames = min_size(period, deck->run.frames - position);
    if (position == 0)
        deck->started_frame = deck->elapsed_frames;
    record(deck, period, position, frames);
    const bool stopping = deck->clipped || interruption_requested();
    play(deck, jack_port_get_buffer(deck->outputs[deck->run.output], period), position, frames,
         stopping);
    deck->position = position + frames;
    if (position + frames == deck->run.frames || (stopping && deck->fade == 0))
        deck->rolling = false;
}

static int process(jack_nframes_t period, void *argument) {
    Deck *const deck = argument;
    denormals_flush();
    if (deck->period_frames != 0 && deck->period_frames != period)
        deck->xruns++;
    deck->period_frames = period;
    for (size_t output = 0; output < deck->output_count; output++)
        memset(jack_port_get_buffer(deck->outputs[output], period), 0, period * sizeof(float));
    if (deck->rolling)
        roll(deck, period);
    deck->elapsed_frames += period;
    deck->periods++;
    return 0;
}

static int count_xrun(void *deck) {
    ((Deck *)deck)->xruns++;
    return 0;
}

static void note_shutdown(void *deck) {
    ((Deck *)deck)->server_gone = true;
}

// Main thread

typedef struct {
    size_t periods;
    double moved_s;
} Watch;

static Watch watch_start(const Deck *deck) {
    return (Watch){deck->periods, clock_now_s()};
}

// Waits a moment. False once the server has stopped calling.
static bool watch_wait(const Deck *deck, Watch *watch, Error *error) {
    usleep(4000);
    if (deck->server_gone)
        return error_set(error, "the JACK server has shut down");
    if (deck->periods != watch->periods)
        *watch = watch_start(deck);
    return clock_now_s() < watch->moved_s + PATIENCE_S ||
           error_set(error, "the JACK server has not run for %g s; restart it", PATIENCE_S);
}

static bool settle(const Deck *deck, Error *error) {
    Watch watch = watch_start(deck);
    for (const size_t end = watch.periods + SETTLING_PERIODS; deck->periods < end;)
        if (!watch_wait(deck, &watch, error))
            return false;
    return true;
}

static bool explain_missing_port(Deck *deck, const char *name, unsigned long side, Error *error) {
    const char **const known = jack_get_ports(deck->client, NULL, JACK_DEFAULT_AUDIO_TYPE, side);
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
static bool check_ports(Deck *deck, const NameList *peers, unsigned long side, Error *error) {
    for (size_t i = 0; i < peers->count; i++) {
        const jack_port_t *const peer = jack_port_by_name(deck->client, peers->names[i]);
        if (!peer || !((unsigned long)jack_port_flags(peer) & side) ||
            strcmp(jack_port_type(peer), JACK_DEFAULT_AUDIO_TYPE) != 0)
            return explain_missing_port(deck, peers->names[i], side, error);
    }
    return true;
}

static bool add_ports(Deck *deck, jack_port_t **ports, size_t count, unsigned long side,
                      Error *error) {
    for (size_t i = 0; i < count; i++) {
        char name[32];
        snprintf(name, sizeof name, "%s_%zu", side == JackPortIsInput ? "in" : "out", i + 1);
        ports[i] = jack_port_register(deck->client, name, JACK_DEFAULT_AUDIO_TYPE, side, 0);
        if (!ports[i])
            return error_set(error, "JACK has no room for the port %s; raise jackd --port-max",
                             name);
    }
    return true;
}

static bool connect_ports(Deck *deck, const char *from, const char *to, Error *error) {
    const int status = jack_connect(deck->client, from, to);
    return status == 0 || status == EEXIST ||
           error_set(error, "JACK would not connect %s to %s", from, to);
}

static bool start(Deck *deck, const NameList *play_to, const NameList *record_from, Error *error) {
    if (!deck->client || !check_ports(deck, play_to, JackPortIsInput, error) ||
        !check_ports(deck, record_from, JackPortIsOutput, error) ||
        !add_ports(deck, deck->outputs, deck->output_count, JackPortIsOutput, error) ||
        !add_ports(deck, deck->inputs, deck->input_count, JackPortIsInput, error))
        return false;
    deck->fade_step = (float)(1 / (FADE_S * deck_rate_hz(deck)));
    jack_set_process_callback(deck->client, process, deck);
    jack_set_xrun_callback(deck->client, count_xrun, deck);
    jack_on_shutdown(deck->client, note_shutdown, deck);
    if (jack_activate(deck->client) != 0)
        return error_set(error, "JACK would not start the client; see the server's log");
    for (size_t i = 0; i < deck->output_count; i++)
        if (!connect_ports(deck, jack_port_name(deck->outputs[i]), play_to->names[i], error))
            return false;
    for (size_t i = 0; i < deck->input_count; i++)
        if (!connect_ports(deck, record_from->names[i], jack_port_name(deck->inputs[i]), error))
            return false;
    return settle(deck, error);
}

Deck *deck_open(const char *client_name, const NameList *play_to, const NameList *record_from,
                Error *error) {
    Deck *const deck = calloc(1, sizeof *deck);
    if (!deck) {
        error_no_memory(error);
        return NULL;
    }
    deck->output_count = play_to->count;
    deck->input_count = record_from->count;
    interruption_hold(true);
    deck->client = jack_open_exactly(client_name, NULL, NULL, error);
    const bool started = start(deck, play_to, record_from, error);
    interruption_hold(false);
    if (started)
        return deck;
    deck_close(deck);
    return NULL;
}

void deck_close(Deck *deck) {
    if (!deck)
        return;
    if (deck->client)
        jack_client_close(deck->client);
    sound_destroy(deck->recording);
    free(deck);
}

double deck_rate_hz(const Deck *deck) {
    return jack_get_sample_rate(deck->client);
}

size_t deck_period_frames(const Deck *deck) {
    return jack_get_buffer_size(deck->client);
}

size_t deck_xruns(const Deck *deck) {
    return deck->xruns;
}

bool deck_reserve(Deck *deck, size_t frames, Error *error) {
    deck->recording = sound_create(deck->input_count, frames, deck_rate_hz(deck));
    return deck->recording || error_no_memory(error);
}

bool deck_run(Deck *deck, DeckRun run, TakeRecording *recording, Error *error) {
    if (interruption_requested())
        return error_set(error, "interrupted");
    for (size_t input = 0; input < deck->input_count; input++)
        memset(deck->recording->samples[input], 0, deck->recording->frames * sizeof(float));
    deck->run = run;
    deck->fade = 1;
    deck->clipped = false;
    deck->position = 0;
    deck->rolling = true;

    Progress progress = progress_start(run.task);
    Watch watch = watch_start(deck);
    bool running = true;
    while (deck->rolling && (running = watch_wait(deck, &watch, error)))
        progress_show(&progress, (double)deck->position / (double)run.frames);
    progress_end(&progress);
    if (!running || (deck->position < run.frames && !settle(deck, error)))
        return false;
    *recording = (TakeRecording){deck->recording, 0, deck->started_frame};
    return !interruption_requested() || error_set(error, "interrupted");
}
