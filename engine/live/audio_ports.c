// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/audio_ports.h"

#include "engine/core/engine_section.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_shared_out(const ChannelList *share, size_t channel) {
    for (size_t i = 0; share && i < share->count; i++)
        if (share->index[i] == channel)
            return false;
    return share != NULL;
}

static bool plan_names(NameList *names, const char *given, const char *prefix, size_t count,
                       const ChannelList *share, Error *error) {
    NameList list;
    bool good = name_list_parse(&list, given, error);
    while (good && names->count < count) {
        char numbered[32];
        snprintf(numbered, sizeof numbered, "%s_%zu", prefix, names->count + 1);
        const char *name = name_list_at(&list, names->count);
        char *copy = strdup(is_shared_out(share, names->count) ? "" : name ? name : numbered);
        if (copy)
            names->names[names->count++] = copy;
        good = copy || error_no_memory(error);
    }
    name_list_clear(&list);
    return good;
}

static size_t count_namesakes(const NameList *names, const char *name) {
    size_t count = 0;
    for (size_t i = 0; i < names->count; i++)
        count += strcmp(names->names[i], name) == 0;
    return count;
}

static bool check_names(const PortPlan *plan, const NameList *names, Error *error) {
    for (size_t i = 0; i < names->count; i++) {
        const char *name = name_list_at(names, i);
        if (name && count_namesakes(&plan->inputs.names, name) +
                            count_namesakes(&plan->outputs.names, name) >
                        1)
            return error_set(error,
                             "two ports would be named %s; change [engine] input_names or "
                             "output_names",
                             name);
    }
    return true;
}

PortPlan *port_plan_create(const Settings *settings, const Rig *rig, const MidiPorts *midi,
                           Error *error) {
    PortPlan *plan = calloc(1, sizeof *plan);
    if (!plan)
        return error_null(error, "out of memory");
    const Param *engine = engine_params(settings);
    const RigSetup *setup = rig_setup(rig);
    // A follower's inputs come from its leader alone.
    const char *input_peers = setup->without_sources ? "" : engine[ENGINE_CONNECT_INPUTS].text;
    plan->latency_frames = rig_latency_frames(rig);
    midi_ports_plan(midi, &plan->midi);
    if (plan_names(&plan->inputs.names, engine[ENGINE_INPUT_NAMES].text, "in", rig_input_count(rig),
                   NULL, error) &&
        plan_names(&plan->outputs.names, engine[ENGINE_OUTPUT_NAMES].text, "out",
                   rig_output_count(rig), setup->share, error) &&
        name_list_parse(&plan->inputs.peers, input_peers, error) &&
        name_list_parse(&plan->outputs.peers, engine[ENGINE_CONNECT_OUTPUTS].text, error) &&
        check_names(plan, &plan->inputs.names, error) &&
        check_names(plan, &plan->outputs.names, error))
        return plan;
    port_plan_destroy(plan);
    return NULL;
}

void port_plan_destroy(PortPlan *plan) {
    if (!plan)
        return;
    name_list_clear(&plan->inputs.names);
    name_list_clear(&plan->inputs.peers);
    name_list_clear(&plan->outputs.names);
    name_list_clear(&plan->outputs.peers);
    free(plan);
}

static bool refuse(Client *client, const char *name, Error *error) {
    return client_check(client, error) &&
           error_set(error,
                     "JACK refuses the port %s: the name is taken, or the client or the server "
                     "has no room for more ports (jackd --port-max)",
                     name);
}

static bool reserve_row(PortRow *row, const NameList *names, unsigned long direction,
                        Client *client, Error *error) {
    for (size_t channel = 0; channel < names->count; channel++) {
        const char *name = name_list_at(names, channel);
        if (!name || row->ports[channel] || row->reserved[channel])
            continue;
        char for_now[40]; // another port may have the name until the plan is put to use
        snprintf(for_now, sizeof for_now, "reserved_%lu_%zu", direction, channel + 1);
        const bool taken = client_find_own_port(client, name) != NULL;
        row->reserved[channel] =
            client_add_port(client, taken ? for_now : name, JACK_DEFAULT_AUDIO_TYPE, direction);
        if (!row->reserved[channel])
            return refuse(client, name, error);
    }
    return true;
}

bool audio_ports_reserve(AudioPorts *ports, const PortPlan *plan, Client *client, Error *error) {
    return reserve_row(&ports->inputs, &plan->inputs.names, JackPortIsInput, client, error) &&
           reserve_row(&ports->outputs, &plan->outputs.names, JackPortIsOutput, client, error);
}

static bool attach_row(PortRow *row, const RowPlan *plan, Client *client, Patchbay *patchbay,
                       Error *error) {
    for (size_t channel = 0; channel < MAX_CHANNELS; channel++) {
        const char *name = name_list_at(&plan->names, channel);
        jack_port_t *reserved = row->reserved[channel];
        row->reserved[channel] = NULL;
        if (reserved && !name)
            client_remove_port(client, reserved);
        else if (reserved)
            row->ports[channel] = reserved;
        if (!name)
            continue;
        if (channel >= row->count)
            row->count = channel + 1;
        if (!client_rename_port(client, row->ports[channel], name))
            return refuse(client, name, error);
        if (name_list_at(&plan->peers, channel))
            patchbay_wish(patchbay, name, name_list_at(&plan->peers, channel));
    }
    return true;
}

bool audio_ports_attach(AudioPorts *ports, const PortPlan *plan, Client *client, Patchbay *patchbay,
                        Error *error) {
    return audio_ports_reserve(ports, plan, client, error) &&
           attach_row(&ports->inputs, &plan->inputs, client, patchbay, error) &&
           attach_row(&ports->outputs, &plan->outputs, client, patchbay, error);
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
