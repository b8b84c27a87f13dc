// SPDX-License-Identifier: GPL-3.0-or-later
// A JACK MIDI device, NAME:out and NAME:in. It sends its messages over and over, and prints what it
// receives. With "wait" it is silent until it has received something.
// usage: midi_peer NAME wait|go HEX...
#include "dsp/base/ring.h"

#include <jack/jack.h>
#include <jack/midiport.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_MESSAGES = 16, MAX_BYTES = 32 };

static struct {
    size_t bytes;
    uint8_t data[MAX_BYTES];
} messages[MAX_MESSAGES];
static jack_port_t *input, *output;
static Ring *received;
static bool is_sending;
static volatile sig_atomic_t ended;

static void end(int signal_number) {
    (void)signal_number;
    ended = 1;
}

static int process(jack_nframes_t frames, void *unused) {
    (void)unused;
    void *from = jack_port_get_buffer(input, frames), *to = jack_port_get_buffer(output, frames);
    jack_midi_event_t event;
    for (uint32_t i = 0; i < jack_midi_get_event_count(from); i++)
        is_sending |= jack_midi_event_get(&event, from, i) == 0 &&
                      ring_write(received, event.buffer, event.size);
    jack_midi_clear_buffer(to);
    for (size_t i = 0; is_sending && i < MAX_MESSAGES && messages[i].bytes; i++)
        jack_midi_event_write(to, 0, messages[i].data, messages[i].bytes);
    return 0;
}

int main(int count, char **words) {
    jack_client_t *client = count > 3 ? jack_client_open(words[1], JackNoStartServer, NULL) : NULL;
    received = ring_create(4096);
    if (!client || !received) {
        fputs("usage: midi_peer NAME wait|go HEX..., with a JACK server running\n", stderr);
        return 2;
    }
    is_sending = strcmp(words[2], "go") == 0;
    for (int i = 0; i < count - 3 && i < MAX_MESSAGES; i++)
        for (const char *hex = words[i + 3]; hex[0] && hex[1] && messages[i].bytes < MAX_BYTES;
             hex += 2)
            messages[i].data[messages[i].bytes++] =
                (uint8_t)strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16);
    input = jack_port_register(client, "in", JACK_DEFAULT_MIDI_TYPE, JackPortIsInput, 0);
    output = jack_port_register(client, "out", JACK_DEFAULT_MIDI_TYPE, JackPortIsOutput, 0);
    signal(SIGTERM, end);
    jack_set_process_callback(client, process, NULL);
    if (!input || !output || jack_activate(client) != 0)
        return 1;
    for (; !ended; usleep(10000))
        for (uint8_t byte; ring_read(received, &byte, 1);)
            fprintf(stderr, "%02x", byte);
    jack_client_close(client);
    return 0;
}
