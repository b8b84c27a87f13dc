// Times how long a beam takes to start turning. It plays a tone to hedron:in_1, sends an azimuth by
// OSC at odd moments, and prints the milliseconds until the drivers' signals, as they leave JACK a
// period later, have changed by 1 % of their level.
// usage: turn_delay OSC_PORT ADDRESS DRIVERS TURNS
#include "dsp/core/random.h"

#include <jack/jack.h>
#include <lo/lo.h>
#include <math.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { CYCLE_FRAMES = 48, MAX_DRIVERS = 64, SETTLING_MICROSECONDS = 120000 };

// Two clients, so that the graph has no loop.
static jack_client_t *player, *listener;
static jack_port_t *tone_port, *driver_ports[MAX_DRIVERS];
static size_t drivers;
static atomic_bool watching;
static _Atomic jack_nframes_t turned_frame;

static void need(bool condition, const char *failure) {
    if (!condition) {
        fprintf(stderr, "turn_delay: %s\n", failure);
        _exit(1);
    }
}

static int play(jack_nframes_t frames, void *unused) {
    (void)unused;
    static size_t phase;
    float *samples = jack_port_get_buffer(tone_port, frames);
    for (size_t i = 0; i < frames; i++, phase = (phase + 1) % CYCLE_FRAMES)
        samples[i] = (float)(0.1 * sin(2 * M_PI * (double)phase / CYCLE_FRAMES));
    return 0;
}

static int listen_for_change(jack_nframes_t frames, void *unused) {
    (void)unused;
    static size_t phase;
    static float settled[CYCLE_FRAMES][MAX_DRIVERS];
    const float *samples[MAX_DRIVERS];
    double mean_power = 0;
    for (size_t driver = 0; driver < drivers; driver++) {
        samples[driver] = jack_port_get_buffer(driver_ports[driver], frames);
        for (size_t i = 0; i < CYCLE_FRAMES; i++)
            mean_power += pow(settled[i][driver], 2) / CYCLE_FRAMES;
    }
    for (jack_nframes_t i = 0; i < frames; i++, phase = (phase + 1) % CYCLE_FRAMES) {
        const bool watched = watching;
        double change = 0;
        for (size_t driver = 0; driver < drivers; driver++) {
            change += pow(samples[driver][i] - settled[phase][driver], 2);
            if (!watched)
                settled[phase][driver] = samples[driver][i];
        }
        if (watched && change > 1e-4 * mean_power) {
            turned_frame = jack_last_frame_time(listener) + frames + i;
            watching = false;
        }
    }
    return 0;
}

static void join_graph(void) {
    player = jack_client_open("turn-play", JackNoStartServer, NULL);
    listener = jack_client_open("turn-listen", JackNoStartServer, NULL);
    need(player && listener, "no JACK server");
    char name[64];
    tone_port = jack_port_register(player, "tone", JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
    for (size_t driver = 0; driver < drivers; driver++) {
        snprintf(name, sizeof name, "%zu", driver + 1);
        driver_ports[driver] =
            jack_port_register(listener, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
    }
    jack_set_process_callback(player, play, NULL);
    jack_set_process_callback(listener, listen_for_change, NULL);
    need(!jack_activate(player) && !jack_activate(listener), "cannot activate");
    need(!jack_connect(player, jack_port_name(tone_port), "hedron:in_1"), "cannot connect");
    for (size_t driver = 0; driver < drivers; driver++) {
        snprintf(name, sizeof name, "hedron:out_%zu", driver + 1);
        need(!jack_connect(listener, name, jack_port_name(driver_ports[driver])), "cannot connect");
    }
}

int main(int count, char **words) {
    need(count == 5, "usage: turn_delay OSC_PORT ADDRESS DRIVERS TURNS");
    drivers = strtoul(words[3], NULL, 10);
    need(drivers <= MAX_DRIVERS, "too many drivers");
    lo_address engine = lo_address_new("127.0.0.1", words[1]);
    join_graph();
    sleep(1);
    Random random = {1};
    for (long turn = 1; turn <= strtol(words[4], NULL, 10); turn++) {
        usleep(SETTLING_MICROSECONDS + (useconds_t)(random_bits(&random) % 10000));
        watching = true;
        const jack_nframes_t sent_frame = jack_frame_time(listener);
        lo_send(engine, words[2], "f", 30.0 * (double)turn);
        for (int polls = 0; watching; polls++) {
            need(polls < 1000, "the beam did not turn");
            usleep(5000);
        }
        printf("%.2f\n", 1e3 * (int)(turned_frame - sent_frame) / jack_get_sample_rate(listener));
    }
    jack_client_close(listener);
    jack_client_close(player);
    lo_address_free(engine);
    return 0;
}
