// SPDX-License-Identifier: GPL-3.0-or-later
// A JACK MIDI port, NAME:out, that sends each three bytes of a pipe once, until the pipe ends.
// usage: midi_sender NAME PIPE
#include "dsp/base/ring.h"

#include <jack/jack.h>
#include <jack/midiport.h>
#include <stdint.h>
#include <stdio.h>

enum { MESSAGE_BYTES = 3 };

static jack_port_t *output;
static Ring *waiting;

static int process(jack_nframes_t frames, void *unused) {
    (void)unused;
    void *buffer = jack_port_get_buffer(output, frames);
    jack_midi_clear_buffer(buffer);
    for (uint8_t data[MESSAGE_BYTES]; ring_read(waiting, data, sizeof data);)
        jack_midi_event_write(buffer, 0, data, sizeof data);
    return 0;
}

int main(int count, char **words) {
    jack_client_t *client = count == 3 ? jack_client_open(words[1], JackNoStartServer, NULL) : NULL;
    waiting = ring_create(4096);
    if (!client || !waiting) {
        fputs("usage: midi_sender NAME PIPE, with a JACK server running\n", stderr);
        return 2;
    }
    output = jack_port_register(client, "out", JACK_DEFAULT_MIDI_TYPE, JackPortIsOutput, 0);
    jack_set_process_callback(client, process, NULL);
    FILE *pipe = output && jack_activate(client) == 0 ? fopen(words[2], "rbe") : NULL;
    if (!pipe)
        return 1;
    for (uint8_t data[MESSAGE_BYTES]; fread(data, sizeof data, 1, pipe) == 1;)
        ring_write(waiting, data, sizeof data);
    fclose(pipe);
    jack_client_close(client);
    return 0;
}
