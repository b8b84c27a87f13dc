// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/audio_ports.h"

#include "engine/core/engine_section.h"
#include "engine/core/name_list.h"

#include <stdio.h>

typedef struct {
    const char *prefix;
    unsigned long direction;
    size_t count;
    const ChannelList *share; // or NULL
    NameList names, peers;
} RowPlan;

static bool is_shared_out(const ChannelList *share, size_t channel) {
    for (size_t i = 0; share && i < share->count; i++)
        if (share->index[i] == channel)
            return false;
    return share != NULL;
}

static bool attach_port(PortRow *row, size_t channel, const RowPlan *plan, Client *client,
                        Patchbay *patchbay, Error *error) {
    char numbered[32];
    snprintf(numbered, sizeof numbered, "%s_%zu", plan->prefix, channel + 1);
    const char *name = name_list_at(&plan->names, channel);
    name = name ? name : numbered;
    if (!row->ports[channel])
        row->ports[channel] =
            client_add_port(client, name, JACK_DEFAULT_AUDIO_TYPE, plan->direction);
    jack_port_t *port = row->ports[channel];
    if (!port || !client_rename_port(client, port, name))
        return error_set(error,
                         "JACK refuses the port %s: the name is taken, or the client or the server "
                         "has no room for more ports (jackd --port-max)",
                         name);
    if (name_list_at(&plan->peers, channel))
        patchbay_wish(patchbay, name, name_list_at(&plan->peers, channel));
    if (channel >= row->count)
        row->count = channel + 1;
    return true;
}

static bool attach_row(PortRow *row, RowPlan *plan, const Param *names, const Param *peers,
                       Client *client, Patchbay *patchbay, Error *error) {
    bool attached = name_list_parse(&plan->names, names->text, error) &&
                    name_list_parse(&plan->peers, peers->text, error);
    for (size_t channel = 0; attached && channel < plan->count; channel++)
        attached = is_shared_out(plan->share, channel) ||
                   attach_port(row, channel, plan, client, patchbay, error);
    name_list_clear(&plan->names);
    name_list_clear(&plan->peers);
    return attached;
}

bool audio_ports_attach(AudioPorts *ports, Client *client, const Settings *settings, const Rig *rig,
                        Patchbay *patchbay, Error *error) {
    const Param *engine = engine_params(settings);
    RowPlan inputs = {"in", JackPortIsInput, .count = rig_input_count(rig)};
    RowPlan outputs = {"out", JackPortIsOutput, .count = rig_output_count(rig),
                       .share = rig_setup(rig)->share};
    // A follower's inputs come from its leader alone.
    const Param no_peers = {.text = (char[]){""}};
    const Param *input_peers =
        rig_setup(rig)->without_sources ? &no_peers : &engine[ENGINE_CONNECT_INPUTS];
    return attach_row(&ports->inputs, &inputs, &engine[ENGINE_INPUT_NAMES], input_peers, client,
                      patchbay, error) &&
           attach_row(&ports->outputs, &outputs, &engine[ENGINE_OUTPUT_NAMES],
                      &engine[ENGINE_CONNECT_OUTPUTS], client, patchbay, error);
}

void audio_ports_report_latency(AudioPorts *ports, jack_latency_callback_mode_t mode) {
    const PortRow *from = mode == JackCaptureLatency ? &ports->inputs : &ports->outputs;
    const PortRow *to = mode == JackCaptureLatency ? &ports->outputs : &ports->inputs;
    jack_latency_range_t widest = {0, 0};
    bool any = false;
    for (size_t i = 0; i < from->count; i++) {
        if (!from->ports[i] || !jack_port_connected(from->ports[i]))
            continue;
        jack_latency_range_t range;
        jack_port_get_latency_range(from->ports[i], mode, &range);
        widest.min = !any || range.min < widest.min ? range.min : widest.min;
        widest.max = range.max > widest.max ? range.max : widest.max;
        any = true;
    }
    widest.min += (jack_nframes_t)ports->latency_frames;
    widest.max += (jack_nframes_t)ports->latency_frames;
    for (size_t i = 0; i < to->count; i++)
        if (to->ports[i])
            jack_port_set_latency_range(to->ports[i], mode, &widest);
}

size_t port_row_buffers(const PortRow *row, jack_nframes_t frames, float **buffers) {
    const size_t count = row->count;
    for (size_t i = 0; i < count; i++) {
        jack_port_t *port = row->ports[i];
        buffers[i] = port ? jack_port_get_buffer(port, frames) : NULL;
    }
    return count;
}
