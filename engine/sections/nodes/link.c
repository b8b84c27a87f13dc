// SPDX-License-Identifier: GPL-3.0-or-later
// Making a link: its ports, buffers and connections.
#include "dsp/base/memory.h"
#include "engine/core/engine_section.h"
#include "engine/sections/nodes/link_parts.h"

#include <stdio.h>
#include <stdlib.h>

enum { CONTROL_RING_BYTES = 1 << 20 };

// `number` 0 is left off the name.
static bool add_port(jack_port_t **port, Client *client, const char *stem, size_t number,
                     unsigned long direction, Error *error) {
    char name[32];
    snprintf(name, sizeof name, "%s%s%.0zu", stem, number ? "_" : "", number);
    *port = client_add_port(client, name, JACK_DEFAULT_AUDIO_TYPE, direction);
    return *port || error_set(error, "JACK refuses the port %s", name);
}

static bool add_ports(NodeLink *link, Client *client, Error *error) {
    const bool leads = link->state.role == NODE_LEADER;
    bool added = add_port(&link->out.data, client, "link_out", 0, JackPortIsOutput, error) &&
                 add_port(&link->out.values, client, leads ? "gain_out" : "peak_out", 0,
                          JackPortIsOutput, error);
    for (size_t i = 0; added && i < (leads ? link->followers.count : 1); i++)
        added = add_port(&link->in[i].data, client, "link_in", i + leads, JackPortIsInput, error) &&
                add_port(&link->in[i].values, client, leads ? "peak_in" : "gain_in", i + leads,
                         JackPortIsInput, error);
    for (size_t i = 0; added && leads && i < link->input_count; i++)
        added = add_port(&link->feeds[i], client, "feed", i + 1, JackPortIsOutput, error);
    return added;
}

static bool fill(NodeLink *link, const Settings *settings, const Rig *rig, Error *error) {
    const Param *nodes = nodes_params(&settings->table), *engine = engine_params(settings);
    const RigSetup *setup = rig_setup(rig);
    const size_t period = setup->period_frames;
    if (!name_list_parse(&link->followers, nodes[NODES_FOLLOWERS].text, error))
        return false;
    link->state.rate_hz = setup->rate_hz;
    link->state.period_frames = period;
    link->state.follower_count = link->followers.count;
    link->state.needs_state = true;
    link->input_count = rig_input_count(rig);
    link->output_count = rig_output_count(rig);
    link->share = *setup->share;
    link->link_periods = (size_t)nodes[NODES_LINK_PERIODS].number;
    link->limits = engine[ENGINE_LIMITER].number != 0;
    link->limiter = limiter_at_rest(engine[ENGINE_CEILING].number, setup->rate_hz);
    const size_t return_frames =
        link->state.role == NODE_LEADER ? (size_t)nodes[NODES_RETURN_PERIODS].number * period : 0;
    const size_t ahead_frames = engine_look_ahead_frames(settings, setup->rate_hz);
    const size_t waiting_frames = link->link_periods * period + ahead_frames;
    link->latency_frames = waiting_frames + return_frames;
    if (!(link->look_ahead = look_ahead_create(link->output_count, period, ahead_frames)))
        return error_no_memory(error);

    link->state.control = ring_create(CONTROL_RING_BYTES);
    link->waiting = delay_create(link->output_count, waiting_frames);
    link->returning = return_frames ? delay_create(link->output_count, return_frames) : NULL;
    link->values = allocate_aligned(period, sizeof(float));
    link->gains = allocate_aligned(period, sizeof(float));
    link->peaks = allocate_channels(link->link_periods + 1, period);
    return (link->state.control && link->waiting && (link->returning || !return_frames) &&
            link->values && link->gains && link->peaks) ||
           error_no_memory(error);
}

NodeLink *link_create(NodeRole role, Client *client, const Settings *settings, const Rig *rig,
                      Error *error) {
    NodeLink *link = allocate_aligned(1, sizeof *link);
    if (!link)
        return error_null(error, "out of memory");
    link->state.role = role;
    if (fill(link, settings, rig, error) && add_ports(link, client, error))
        return link;
    link_destroy(link);
    return NULL;
}

void link_destroy(NodeLink *link) {
    if (!link)
        return;
    name_list_clear(&link->followers);
    ring_destroy(link->state.control);
    look_ahead_destroy(link->look_ahead);
    delay_destroy(link->waiting);
    delay_destroy(link->returning);
    free(link->values);
    free(link->gains);
    free(link->peaks);
    free(link);
}

static void wish_channel(Patchbay *patchbay, const char *own_port, const char *client,
                         const char *stem, size_t number) {
    char other[400];
    snprintf(other, sizeof other, "%s:%s_%zu", client, stem, number);
    patchbay_wish(patchbay, own_port, other);
}

// A packet takes NetJACK2's first two channels, either way; the inputs follow it.
static void wish_packet(Patchbay *patchbay, PacketPorts ports, const char *client,
                        const char *stem) {
    wish_channel(patchbay, jack_port_short_name(ports.data), client, stem, 1);
    wish_channel(patchbay, jack_port_short_name(ports.values), client, stem, 2);
}

void link_wish(const NodeLink *link, Patchbay *patchbay, const char *const *input_names) {
    if (link->state.role == NODE_FOLLOWER) {
        wish_packet(patchbay, link->in[0], "system", "capture");
        for (size_t input = 0; input < link->input_count; input++)
            wish_channel(patchbay, input_names[input], "system", "capture", input + 3);
        wish_packet(patchbay, link->out, "system", "playback");
        return;
    }
    for (size_t i = 0; i < link->followers.count; i++) {
        const char *follower = link->followers.names[i];
        // The way out comes first: JACK delays whichever connection closes a loop.
        wish_packet(patchbay, link->out, follower, "to_slave");
        for (size_t input = 0; input < link->input_count; input++)
            wish_channel(patchbay, jack_port_short_name(link->feeds[input]), follower, "to_slave",
                         input + 3);
        wish_packet(patchbay, link->in[i], follower, "from_slave");
    }
}

size_t link_latency_frames(const NodeLink *link) {
    return link->latency_frames;
}

LinkState *link_state(NodeLink *link) {
    return &link->state;
}
