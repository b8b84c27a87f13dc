// SPDX-License-Identifier: GPL-3.0-or-later
// The inside of a NodeLink, for link.c and link_audio.c.
#pragma once

#include "dsp/signal/delay.h"
#include "dsp/signal/look_ahead.h"
#include "dsp/signal/ramp.h"
#include "engine/core/name_list.h"
#include "engine/sections/nodes/link.h"
#include "engine/sections/nodes/packet.h"

// The two channels of a packet.
typedef struct {
    jack_port_t *data, *values;
} PacketPorts;

struct NodeLink {
    LinkState state;
    NameList followers;
    size_t input_count, output_count, link_periods, latency_frames;
    ChannelList share;
    bool limits;
    PacketPorts out, in[MAX_FOLLOWERS]; // a follower has in[0] alone
    jack_port_t *feeds[MAX_CHANNELS];   // the leader's

    // Audio thread.
    Delay *waiting, *returning; // the second is the leader's, or NULL
    Limiter limiter;
    LookAhead *look_ahead;
    Packet packet;
    float *values, *gains; // [frame]
    // The leader's: the peaks over all machines, for the periods that wait.
    float **peaks; // [period number % (link_periods + 1)][frame]
    size_t unheard_frames[MAX_FOLLOWERS];
    // A follower's.
    bool hears_leader;
    size_t settled_frames;
    Ramp gate;
};
