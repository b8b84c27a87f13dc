// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/live_client.h"

#include "dsp/base/clock.h"
#include "dsp/base/memory.h"
#include "dsp/signal/samples.h"
#include "engine/core/engine_section.h"
#include "engine/core/name_list.h"
#include "engine/core/rig.h"
#include "engine/jack/patchbay.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

// The rig's inputs and outputs as JACK ports. Ports are only ever added, so that a reload breaks no
// connection; one that the rig no longer uses is silent.
typedef struct {
    atomic_size_t count;
    _Atomic(jack_port_t *) ports[MAX_CHANNELS]; // NULL for an output of another machine
} PortRow;

typedef struct {
    PortRow inputs, outputs;
    atomic_size_t latency_frames;
} AudioPorts;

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

// Control thread. Registers and names what the rig needs, and wishes for its connections.
static bool audio_ports_attach(AudioPorts *ports, Client *client, const Settings *settings,
                               const Rig *rig, Patchbay *patchbay, Error *error) {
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

// JACK's notification thread.
static void audio_ports_report_latency(AudioPorts *ports, jack_latency_callback_mode_t mode) {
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

// Audio thread. Fills buffers[channel], and returns how many.
static size_t port_row_buffers(const PortRow *row, jack_nframes_t frames, float **buffers) {
    const size_t count = row->count;
    for (size_t i = 0; i < count; i++) {
        jack_port_t *port = row->ports[i];
        buffers[i] = port ? jack_port_get_buffer(port, frames) : NULL;
    }
    return count;
}

struct LiveClient {
    Client *client;
    LiveAudio *audio;
    AudioPorts ports;

    // Audio thread, once active.
    Recorder *recorder;
    NodeLink *link;
    uint64_t frame;
    float *inputs[MAX_CHANNELS], *outputs[MAX_CHANNELS];
};

static void process(void *context, jack_nframes_t frames) {
    LiveClient *self = context;
    const ClientStatus status = client_status(self->client);
    const double started_s = clock_now_s();
    LiveAudio *audio = self->audio;
    port_row_buffers(&self->ports.inputs, frames, self->inputs);
    const Cycle cycle = {
        .start_frame =
            self->link ? link_begin_period(self->link, frames, self->frame) : self->frame,
        .frames = frames,
        .freewheeling = status.freewheeling,
        .inputs = (const float *const *)self->inputs,
        .outputs = self->outputs,
        .output_count = port_row_buffers(&self->ports.outputs, frames, self->outputs)};
    midi_ports_process(audio->midi, frames);

    Rig *rig = playout_process(audio->playout, &cycle);
    if (self->link)
        link_end_period(self->link, rig, cycle.outputs, frames);
    for (size_t i = 0; i < cycle.output_count; i++) // matters only with the limiter off
        if (cycle.outputs[i])
            samples_clip(cycle.outputs[i], 1, frames);
    if (self->recorder && frames <= MAX_PERIOD_FRAMES)
        recorder_add(self->recorder, cycle.outputs, frames, cycle.freewheeling);

    self->frame += frames;
    if (!cycle.freewheeling)
        load_meter_add(&audio->load, clock_now_s() - started_s, (double)frames / status.rate_hz);
}

static void on_latency(void *context, jack_latency_callback_mode_t mode) {
    audio_ports_report_latency(&((LiveClient *)context)->ports, mode);
}

static void on_new_port(void *context, const char *name) {
    patchbay_note_new_port(((LiveClient *)context)->audio->patchbay, name);
}

static void on_connection(void *context) {
    patchbay_note_connection(((LiveClient *)context)->audio->patchbay);
}

LiveClient *live_client_open(const char *client_name, const char *server_name, LiveAudio *audio,
                             bool *name_taken, Error *error) {
    LiveClient *self = allocate_aligned(1, sizeof *self);
    if (!self) {
        error_no_memory(error);
        return NULL;
    }
    self->audio = audio;
    self->client = client_open(client_name, server_name, name_taken, error);
    if (self->client)
        return self;
    free(self);
    return NULL;
}

void live_client_close(LiveClient *self) {
    if (!self)
        return;
    client_close(self->client);
    midi_ports_detach(self->audio->midi);
    patchbay_server_lost(self->audio->patchbay);
    free(self);
}

Client *live_client_jack(const LiveClient *self) {
    return self->client;
}

ClientStatus live_client_status(const LiveClient *self) {
    return client_status(self->client);
}

bool live_client_attach(LiveClient *self, const Settings *settings, const Rig *rig, NodeLink *link,
                        Error *error) {
    Patchbay *patchbay = self->audio->patchbay;
    patchbay_begin_wishes(patchbay);
    if (!audio_ports_attach(&self->ports, self->client, settings, rig, patchbay, error) ||
        !midi_ports_attach(self->audio->midi, self->client, patchbay, error))
        return false;
    if (link) {
        const char *input_names[MAX_CHANNELS];
        for (size_t i = 0; i < rig_input_count(rig); i++)
            input_names[i] = jack_port_short_name(self->ports.inputs.ports[i]);
        link_wish(link, patchbay, input_names);
    }
    patchbay_end_wishes(patchbay, self->client);
    const size_t latency_frames = rig_latency_frames(rig) + (link ? link_latency_frames(link) : 0);
    if (atomic_exchange(&self->ports.latency_frames, latency_frames) != latency_frames &&
        client_status(self->client).active)
        client_recompute_latencies(self->client);
    return true;
}

bool live_client_activate(LiveClient *self, Recorder *recorder, NodeLink *link, Error *error) {
    self->recorder = recorder;
    self->link = link;
    const ClientCallbacks callbacks = {self, process, on_latency, on_new_port, on_connection};
    if (!client_activate(self->client, callbacks, error))
        return false;
    client_recompute_latencies(self->client);
    live_client_tend(self);
    return true;
}

void live_client_tend(LiveClient *self) {
    if (client_status(self->client).freewheeling)
        return;
    patchbay_tend(self->audio->patchbay, self->client);
    midi_ports_count_connections(self->audio->midi, self->audio->patchbay);
}
