// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/midi_ports.h"

#include <jack/midiport.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RING_BYTES = 16384, MAX_MESSAGE_BYTES = 1024, MAX_SENT_PER_PERIOD = 16 };

// Never freed while the engine runs, so the audio thread needs no word of a closing: a closed pair
// waits for the next service of its name.
typedef struct {
    MidiLink link;
    MidiWish wish;
    _Atomic uint32_t connections;
    _Atomic(jack_port_t *) in, out;
} PortPair;

struct MidiPorts {
    atomic_size_t count;
    PortPair pairs[MAX_MIDI_PAIRS];
};

typedef struct {
    uint16_t bytes;
    uint8_t data[MAX_MESSAGE_BYTES];
} Message;

MidiPorts *midi_ports_create(void) {
    return calloc(1, sizeof(MidiPorts));
}

void midi_ports_destroy(MidiPorts *ports) {
    for (size_t i = 0; ports && i < MAX_MIDI_PAIRS; i++) {
        ring_destroy(ports->pairs[i].link.received);
        ring_destroy(ports->pairs[i].link.to_send);
    }
    free(ports);
}

MidiLink *midi_ports_open(MidiPorts *ports, const char *name, const char *source_port,
                          const char *destination_port, Error *error) {
    char in_name[sizeof ports->pairs->wish.in_name];
    snprintf(in_name, sizeof in_name, "%s_midi_in", name);
    size_t index = 0;
    while (index < ports->count && strcmp(ports->pairs[index].wish.in_name, in_name) != 0)
        index++;
    if (index == MAX_MIDI_PAIRS)
        return error_null(error, "there are at most %d MIDI devices between restarts",
                          MAX_MIDI_PAIRS);
    PortPair *pair = &ports->pairs[index];
    if (!pair->link.received)
        pair->link.received = ring_create(RING_BYTES);
    if (!pair->link.to_send)
        pair->link.to_send = ring_create(RING_BYTES);
    if (!pair->link.received || !pair->link.to_send)
        return error_null(error, "out of memory");
    ring_read(pair->link.received, NULL, ring_readable_bytes(pair->link.received));
    memcpy(pair->wish.in_name, in_name, sizeof in_name);
    snprintf(pair->wish.out_name, sizeof pair->wish.out_name, "%s_midi_out", name);
    snprintf(pair->wish.source, sizeof pair->wish.source, "%s", source_port);
    snprintf(pair->wish.destination, sizeof pair->wish.destination, "%s", destination_port);
    pair->wish.open = true;
    ports->count += index == ports->count;
    return &pair->link;
}

void midi_ports_close(MidiPorts *ports, const char *name) {
    char in_name[sizeof ports->pairs->wish.in_name];
    snprintf(in_name, sizeof in_name, "%s_midi_in", name);
    for (size_t i = 0; i < ports->count; i++)
        ports->pairs[i].wish.open &= strcmp(ports->pairs[i].wish.in_name, in_name) != 0;
}

void midi_ports_plan(const MidiPorts *ports, MidiPlan *plan) {
    plan->count = ports->count;
    for (size_t i = 0; i < plan->count; i++)
        plan->pairs[i] = ports->pairs[i].wish;
}

void midi_ports_report(MidiPorts *ports) {
    for (size_t i = 0; i < ports->count; i++)
        ports->pairs[i].link.connections = ports->pairs[i].connections;
}

bool midi_ports_attach(MidiPorts *ports, const MidiPlan *plan, Client *client, Patchbay *patchbay,
                       Error *error) {
    for (size_t i = 0; i < plan->count; i++) {
        PortPair *pair = &ports->pairs[i];
        const MidiWish *wish = &plan->pairs[i];
        if (!wish->open)
            continue;
        if (!pair->in)
            pair->in =
                client_add_port(client, wish->in_name, JACK_DEFAULT_MIDI_TYPE, JackPortIsInput);
        if (!pair->out)
            pair->out =
                client_add_port(client, wish->out_name, JACK_DEFAULT_MIDI_TYPE, JackPortIsOutput);
        if (!pair->in || !pair->out)
            return error_set(error, "JACK refuses the port %s", wish->in_name);
        if (wish->source[0])
            patchbay_wish(patchbay, wish->in_name, wish->source);
        if (wish->destination[0])
            patchbay_wish(patchbay, wish->out_name, wish->destination);
    }
    return true;
}

void midi_ports_count_connections(MidiPorts *ports, const Patchbay *patchbay) {
    for (size_t i = 0; i < ports->count; i++) {
        PortPair *pair = &ports->pairs[i];
        if (pair->in && pair->out)
            pair->connections = patchbay_times_connected(patchbay, jack_port_short_name(pair->in)) +
                                patchbay_times_connected(patchbay, jack_port_short_name(pair->out));
    }
}

void midi_ports_detach(MidiPorts *ports) {
    for (size_t i = 0; i < ports->count; i++)
        ports->pairs[i].in = ports->pairs[i].out = NULL;
}

static void receive(void *buffer, Ring *ring) {
    jack_midi_event_t event;
    for (uint32_t i = 0, count = jack_midi_get_event_count(buffer); i < count; i++) {
        if (jack_midi_event_get(&event, buffer, i) != 0 || event.size > MAX_MESSAGE_BYTES)
            continue;
        Message message;
        message.bytes = (uint16_t)event.size;
        memcpy(message.data, event.buffer, event.size);
        ring_write(ring, &message, sizeof message.bytes + event.size); // dropped when full
    }
}

static void send(void *buffer, Ring *ring) {
    jack_midi_clear_buffer(buffer);
    Message message;
    for (size_t i = 0; i < MAX_SENT_PER_PERIOD; i++) {
        if (!ring_peek(ring, &message.bytes, sizeof message.bytes))
            return;
        const bool fits = message.bytes <= MAX_MESSAGE_BYTES;
        if (ring_read(ring, fits ? &message : NULL, sizeof message.bytes + message.bytes) && fits)
            jack_midi_event_write(buffer, 0, message.data, message.bytes);
    }
}

void midi_ports_process(MidiPorts *ports, jack_nframes_t frames) {
    for (size_t i = 0, count = ports->count; i < count; i++) {
        PortPair *pair = &ports->pairs[i];
        jack_port_t *in = pair->in, *out = pair->out;
        if (in)
            receive(jack_port_get_buffer(in, frames), pair->link.received);
        if (out)
            send(jack_port_get_buffer(out, frames), pair->link.to_send);
    }
}
