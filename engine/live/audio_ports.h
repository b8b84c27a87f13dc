// SPDX-License-Identifier: GPL-3.0-or-later
// The rig's inputs and outputs as JACK ports. Ports are only ever added, so that a reload breaks no
// connection; one that the rig no longer uses is silent.
#pragma once

#include "engine/core/rig.h"
#include "engine/jack/patchbay.h"

#include <stdatomic.h>

typedef struct {
    atomic_size_t count;
    _Atomic(jack_port_t *) ports[MAX_CHANNELS]; // NULL for an output of another machine
} PortRow;

typedef struct {
    PortRow inputs, outputs;
    atomic_size_t latency_frames;
} AudioPorts;

// Control thread. Registers and names what the rig needs, and wishes for its connections.
bool audio_ports_attach(AudioPorts *ports, Client *client, const Settings *settings, const Rig *rig,
                        Patchbay *patchbay, Error *error);

// JACK's notification thread.
void audio_ports_report_latency(AudioPorts *ports, jack_latency_callback_mode_t mode);

// Audio thread. Fills buffers[channel], and returns how many.
size_t port_row_buffers(const PortRow *row, jack_nframes_t frames, float **buffers);
