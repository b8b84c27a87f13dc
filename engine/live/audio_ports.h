// SPDX-License-Identifier: GPL-3.0-or-later
// The rig's inputs and outputs as JACK ports. Ports that have played are never removed, so that a
// reload breaks no connection; one that the rig no longer uses is silent.
#pragma once

#include "engine/core/name_list.h"
#include "engine/core/rig.h"
#include "engine/live/midi_ports.h"

#include <stdatomic.h>

typedef struct {
    NameList names; // of every channel; empty for an output of another machine
    NameList peers;
} RowPlan;

// All that a rig wants of the server, apart from the rig and its settings.
typedef struct {
    RowPlan inputs, outputs;
    MidiPlan midi;
    size_t latency_frames;
} PortPlan;

// Control thread.
PortPlan *port_plan_create(const Settings *settings, const Rig *rig, const MidiPorts *midi,
                           Error *error);
void port_plan_destroy(PortPlan *plan);

typedef struct {
    atomic_size_t count;
    _Atomic(jack_port_t *) ports[MAX_CHANNELS]; // NULL for an output of another machine
    jack_port_t *reserved[MAX_CHANNELS];        // registered, but not in use
} PortRow;

typedef struct {
    PortRow inputs, outputs;
    atomic_size_t latency_frames;
} AudioPorts;

// The server worker. Registers the ports that are missing, which is all that the server may
// refuse, and changes nothing else.
bool audio_ports_reserve(AudioPorts *ports, const PortPlan *plan, Client *client, Error *error);
// The server worker. Puts the plan's ports to use under its names, wishes for their connections,
// and gives back what was reserved for another plan.
bool audio_ports_attach(AudioPorts *ports, const PortPlan *plan, Client *client, Patchbay *patchbay,
                        Error *error);

// JACK's notification thread.
void audio_ports_report_latency(AudioPorts *ports, jack_latency_callback_mode_t mode);

// Audio thread. Fills buffers[channel], and returns how many.
size_t port_row_buffers(const PortRow *row, jack_nframes_t frames, float **buffers);
