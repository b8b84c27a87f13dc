// SPDX-License-Identifier: GPL-3.0-or-later
// Plays a sound file to JACK ports while it records others, sample for sample. Playing and
// recording are two clients, so that the graph has no loop and adds no delay.
// usage: jack_tape IN OUT PLAY_PORT,... RECORD_PORT,... [freewheel]
#include "config/audio/sound_file.h"
#include "dsp/base/limits.h"
#include "dsp/signal/samples.h"

#include <jack/jack.h>
#include <sndfile.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    jack_client_t *client;
    size_t port_count;
    jack_port_t *ports[MAX_CHANNELS];
    const char *peers[MAX_CHANNELS];
    Sound *sound;
    size_t position;
} PlayRecord;

static PlayRecord player, recorder;
static jack_port_t *cue_out, *cue_in; // carries "rolling" down the graph within the period
static atomic_bool connected, rolling, finished;

static void need(bool condition, const char *failure) {
    if (!condition) {
        fprintf(stderr, "jack_tape: %s\n", failure);
        _exit(1);
    }
}

static int play(jack_nframes_t frames, void *unused) {
    (void)unused;
    static int settling_periods = 4; // the last connection takes effect a period or two later
    const bool started = connected && (settling_periods == 0 || --settling_periods == 0);
    float *cue = jack_port_get_buffer(cue_out, frames);
    memset(cue, 0, frames * sizeof *cue);
    cue[0] = started;
    for (size_t port = 0; port < player.port_count; port++) {
        float *samples = jack_port_get_buffer(player.ports[port], frames);
        for (size_t i = 0, at = player.position; i < frames; i++, at++)
            samples[i] = started && at < player.sound->frames ? player.sound->samples[port][at] : 0;
    }
    player.position += started ? frames : 0;
    return 0;
}

static int record(jack_nframes_t frames, void *unused) {
    (void)unused;
    if (finished || !connected || *(const float *)jack_port_get_buffer(cue_in, frames) == 0)
        return 0;
    for (size_t port = 0; port < recorder.port_count; port++) {
        const float *samples = jack_port_get_buffer(recorder.ports[port], frames);
        for (size_t i = 0, at = recorder.position; i < frames && at < recorder.sound->frames; i++)
            recorder.sound->samples[port][at++] = samples[i];
    }
    recorder.position += frames;
    rolling = true;
    finished = recorder.position >= recorder.sound->frames;
    return 0;
}

static jack_port_t *add_port(PlayRecord *play_record, const char *name, unsigned long direction) {
    jack_port_t *port =
        jack_port_register(play_record->client, name, JACK_DEFAULT_AUDIO_TYPE, direction, 0);
    need(port, "cannot register a port");
    return port;
}

static jack_port_t *open_play_record(PlayRecord *play_record, const char *name, char *peers,
                                     unsigned long direction) {
    char unique[64]; // the engine restores connections by name after a server restart
    snprintf(unique, sizeof unique, "%s-%d", name, getpid());
    play_record->client = jack_client_open(unique, JackNoStartServer, NULL);
    need(play_record->client, "no JACK server");
    for (const char *peer = strtok(peers, ","); peer; peer = strtok(NULL, ",")) {
        char number[32];
        snprintf(number, sizeof number, "%zu", play_record->port_count + 1);
        play_record->peers[play_record->port_count] = peer;
        play_record->ports[play_record->port_count++] = add_port(play_record, number, direction);
    }
    return add_port(play_record, "cue", direction);
}

static void connect_ports(const char *from, const char *to) {
    need(jack_connect(player.client, from, to) == 0, "cannot connect a port");
}

// Straight from libsndfile, since tests play NaN on purpose.
static Sound *read_unchecked(const char *path) {
    SF_INFO facts = {0};
    SNDFILE *file = sf_open(path, SFM_READ, &facts);
    need(file, "cannot open the sound file");
    Sound *sound = sound_create(facts.channels, facts.frames, facts.samplerate);
    float *interleaved = calloc(facts.channels * facts.frames, sizeof *interleaved);
    need(sound && interleaved, "out of memory");
    need(sf_readf_float(file, interleaved, facts.frames) == facts.frames, "cannot read it");
    samples_deinterleave(sound->samples, interleaved, sound->channels, sound->frames);
    free(interleaved);
    sf_close(file);
    return sound;
}

int main(int count, char **words) {
    need(count >= 5, "usage: jack_tape IN OUT PLAY_PORTS RECORD_PORTS [freewheel]");
    const bool freewheel = count > 5;
    Error error = {0};
    player.sound = read_unchecked(words[1]);
    cue_out = open_play_record(&player, "tape-play", words[3], JackPortIsOutput);
    cue_in = open_play_record(&recorder, "tape-record", words[4], JackPortIsInput);
    need(player.port_count <= player.sound->channels, "more ports than channels");
    recorder.sound = sound_create(recorder.port_count, player.sound->frames, player.sound->rate_hz);
    need(recorder.sound, "out of memory");

    jack_set_process_callback(player.client, play, NULL);
    jack_set_process_callback(recorder.client, record, NULL);
    need(!jack_activate(player.client) && !jack_activate(recorder.client), "cannot activate");
    for (size_t i = 0; i < player.port_count; i++)
        connect_ports(jack_port_name(player.ports[i]), player.peers[i]);
    for (size_t i = 0; i < recorder.port_count; i++)
        connect_ports(recorder.peers[i], jack_port_name(recorder.ports[i]));
    connect_ports(jack_port_name(cue_out), jack_port_name(cue_in));
    if (freewheel)
        need(jack_set_freewheel(player.client, 1) == 0, "cannot freewheel");
    connected = true;
    while (!rolling)
        usleep(1000);
    fputs("rolling\n", stderr);
    while (!finished)
        usleep(5000);
    if (freewheel)
        jack_set_freewheel(player.client, 0);
    jack_client_close(recorder.client);
    jack_client_close(player.client);
    need(sound_file_write(words[2], recorder.sound, &error), error.text);
    return 0;
}
