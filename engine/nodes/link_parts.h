// The inside of a NodeLink, for link.c and link_audio.c.
#pragma once

#include "dsp/core/delay.h"
#include "dsp/core/limiter.h"
#include "dsp/core/ramp.h"
#include "engine/name_list.h"
#include "engine/nodes/link.h"
#include "engine/nodes/packet.h"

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
