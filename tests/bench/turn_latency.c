// SPDX-License-Identifier: GPL-3.0-or-later
// Turns a beam or a listener back and forth over OSC, and prints how many milliseconds each turn
// took to reach an output port. It must be playing a tone that repeats in every JACK period. usage:
// turn_latency OSC_PORT ADDRESS JACK_PORT TURNS PAUSE_MS
#include "dsp/base/limits.h"
#include "dsp/math/random.h"

#include <jack/jack.h>
#include <jack/thread.h>
#include <lo/lo.h>
#include <math.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define NOTICEABLE 0.01F // of the tone's peak

static jack_port_t *port;
static atomic_bool listening;
static _Atomic jack_time_t turned_us;
static double frame_us;

static void need(bool condition, const char *failure) {
    if (!condition) {
        fprintf(stderr, "turn_latency: %s\n", failure);
        _exit(1);
    }
}

// A sample counts as out when this callback has it, plus its place in the period.
static int process(jack_nframes_t frames, void *context) {
    (void)context;
    static float steady[MAX_PERIOD_FRAMES];
    const float *samples = jack_port_get_buffer(port, frames);
    if (!listening) {
        memcpy(steady, samples, frames * sizeof *samples);
        return 0;
    }
    float peak = 0;
    for (size_t i = 0; i < frames; i++)
        peak = fmaxf(peak, fabsf(steady[i]));
    for (size_t i = 0; i < frames && listening; i++)
        if (fabsf(samples[i] - steady[i]) > NOTICEABLE * peak) {
            turned_us = jack_get_time() + (jack_time_t)((double)i * frame_us);
            listening = false;
        }
    return 0;
}

int main(int argc, char **argv) {
    need(argc == 6, "usage: turn_latency OSC_PORT ADDRESS JACK_PORT TURNS PAUSE_MS");
    jack_client_t *client = jack_client_open("turn_latency", JackNoStartServer, NULL);
    need(client, "no JACK server");
    frame_us = 1e6 / jack_get_sample_rate(client);
    port = jack_port_register(client, "in", JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
    jack_set_process_callback(client, process, NULL);
    need(port && jack_activate(client) == 0 &&
             jack_connect(client, argv[3], jack_port_name(port)) == 0,
         "cannot listen to the port");
    lo_address engine = lo_address_new("127.0.0.1", argv[1]);
    // Or its own wait for a core would count as the engine's.
    need(jack_acquire_real_time_scheduling(pthread_self(), 1) == 0, "no real-time priority");
    Random random = {1};
    for (size_t turn = 0; turn < strtoul(argv[4], NULL, 10); turn++) {
        usleep((unsigned)(1000 * strtoul(argv[5], NULL, 10) + random_bits(&random) % 20000));
        listening = true;
        const jack_time_t sent_us = jack_get_time();
        need(lo_send(engine, argv[2], "f", turn % 2 ? 0.0 : 90.0) > 0, "cannot send");
        while (listening) {
            need(jack_get_time() - sent_us < 5000000, "the beam does not turn");
            usleep(10000);
        }
        printf("%.2f\n", (double)(turned_us - sent_us) / 1000);
    }
    lo_address_free(engine);
    jack_client_close(client);
    return 0;
}
