// SPDX-License-Identifier: GPL-3.0-or-later
// Listens to a JACK port without a break. For each line on stdin, a number of frames, it waits that
// long and prints: the peak since the last answer, the last period's peak, and the time on the
// monotonic clock of the last sample that was not zero.
// usage: jack_ear PORT
#include "dsp/base/clock.h"
#include "engine/jack/client.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

static Client *client;
static jack_port_t *port;
static _Atomic float peak, period_peak;
static _Atomic double last_sound_s;

static void process(void *context, jack_nframes_t frames) {
    (void)context;
    const float *samples = jack_port_get_buffer(port, frames);
    float largest = 0;
    size_t sounding_frames = 0;
    for (size_t i = 0; i < frames; i++) {
        largest = fmaxf(largest, fabsf(samples[i]));
        sounding_frames = samples[i] != 0 ? i + 1 : sounding_frames;
    }
    if (sounding_frames > 0)
        last_sound_s = clock_now_s() + (double)sounding_frames / client_status(client).rate_hz;
    period_peak = largest;
    for (float seen = peak; largest > seen && !atomic_compare_exchange_weak(&peak, &seen, largest);)
        continue;
}

int main(int count, char **words) {
    Error error = {.text = "usage: jack_ear PORT"};
    client = count == 2 ? client_open("ear", NULL, NULL, &error) : NULL;
    if (client) {
        client_set_patience(client, 60);
        port = client_add_port(client, "in", JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput);
    }
    bool good = port && client_activate(client, (ClientCallbacks){.process = process}, &error) &&
                (client_connect(client, port, words[1]) != CONNECTION_REFUSED ||
                 error_set(&error, "cannot connect to %s", words[1]));
    for (char line[64]; good && fgets(line, sizeof line, stdin); fflush(stdout)) {
        const size_t frames = strtoul(line, NULL, 10);
        good = client_wait_for_cycles(client, frames / client_status(client).period_frames + 2,
                                      &error);
        printf("%.9g %.9g %.6f\n", atomic_exchange(&peak, 0), (double)period_peak,
               (double)last_sound_s);
    }
    if (!good)
        fprintf(stderr, "jack_ear: %s\n", error.text);
    client_close(client);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
