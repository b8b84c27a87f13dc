// SPDX-License-Identifier: GPL-3.0-or-later
// The JACK MIDI ports that services ask for. Their rings outlast a server restart.
#pragma once

#include "engine/core/service.h"
#include "engine/jack/patchbay.h"

typedef struct MidiPorts MidiPorts;

enum { MAX_MIDI_PAIRS = 64 };

typedef struct {
    bool open;
    char in_name[80], out_name[80], source[320], destination[320];
} MidiWish;

// What the services wanted at one moment.
typedef struct {
    size_t count;
    MidiWish pairs[MAX_MIDI_PAIRS];
} MidiPlan;

// Control thread.
MidiPorts *midi_ports_create(void);
void midi_ports_destroy(MidiPorts *ports);
MidiLink *midi_ports_open(MidiPorts *ports, const char *name, const char *source_port,
                          const char *destination_port, Error *error);
void midi_ports_close(MidiPorts *ports, const char *name);
void midi_ports_plan(const MidiPorts *ports, MidiPlan *plan);
// Tells the services how often their devices have been connected.
void midi_ports_report(MidiPorts *ports);

// The server worker.
// Registers the ports that are missing, and wishes for their connections.
bool midi_ports_attach(MidiPorts *ports, const MidiPlan *plan, Client *client, Patchbay *patchbay,
                       Error *error);
void midi_ports_count_connections(MidiPorts *ports, const Patchbay *patchbay);
// Once the client is closed.
void midi_ports_detach(MidiPorts *ports);

// Audio thread.
void midi_ports_process(MidiPorts *ports, jack_nframes_t frames);
