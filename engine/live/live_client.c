// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/live_client.h"

#include "dsp/base/clock.h"
#include "dsp/base/memory.h"
#include "dsp/signal/samples.h"
#include "engine/core/orders.h"
#include "engine/jack/patchbay.h"

#include <stdatomic.h>
#include <stdlib.h>

// Nothing else waits for these calls, and giving one up means leaving the server.
#define PATIENCE_S 30.0

struct LiveClient {
    Client *client;
    LiveAudio *audio;
    AudioPorts ports;

    // Audio thread, once active.
    Recorder *recorder;
    NodeLink *link;
    float *inputs[MAX_CHANNELS], *outputs[MAX_CHANNELS];
};

static void process(void *context, jack_nframes_t frames) {
    LiveClient *self = context;
    const ClientStatus status = client_status(self->client);
    const double started_s = clock_now_s();
    LiveAudio *audio = self->audio;
    const size_t input_count = port_row_buffers(&self->ports.inputs, frames, self->inputs);
    input_monitor_add_test_signal(audio->monitor, self->inputs, input_count, frames,
                                  status.rate_hz);
    const Cycle cycle = {
        .start_frame =
            self->link ? link_begin_period(self->link, frames, audio->own_frame) : audio->own_frame,
        .frames = frames,
        .freewheeling = status.freewheeling,
        .inputs = (const float *const *)self->inputs,
        .outputs = self->outputs,
        .output_count = port_row_buffers(&self->ports.outputs, frames, self->outputs)};
    midi_ports_process(audio->midi, frames);

    Rig *rig = playout_process(audio->playout, &cycle);
    if (rig) {
        input_monitor_meter(audio->monitor, rig);
        pace_note_stamp(&audio->pace, rig_played_stamp(rig), cycle.start_frame);
    }
    if (self->link)
        link_end_period(self->link, rig, cycle.outputs, frames);
    for (size_t i = 0; i < cycle.output_count; i++) // matters only with the limiter off
        if (cycle.outputs[i])
            samples_clip(cycle.outputs[i], 1, frames);
    if (self->recorder && frames <= MAX_PERIOD_FRAMES)
        recorder_add(self->recorder, cycle.outputs, frames, cycle.freewheeling);
    if (!cycle.freewheeling)
        audio_taps_feed(audio->taps, cycle.outputs, cycle.output_count, frames, status.rate_hz);

    audio->own_frame += frames;
    atomic_store_explicit(&audio->next_frame, cycle.start_frame + frames, memory_order_release);
    pace_end_period(&audio->pace, cycle.start_frame + frames, cycle.freewheeling);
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
                             ClientRefusal *refusal, Error *error) {
    LiveClient *self = allocate_aligned(1, sizeof *self);
    if (!self) {
        error_no_memory(error);
        return NULL;
    }
    self->audio = audio;
    self->client = client_open(client_name, server_name, refusal, error);
    if (!self->client) {
        free(self);
        return NULL;
    }
    client_set_patience(self->client, PATIENCE_S);
    return self;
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

bool live_client_reserve(LiveClient *self, const PortPlan *plan, Error *error) {
    return audio_ports_reserve(&self->ports, plan, self->client, error);
}

bool live_client_attach(LiveClient *self, const PortPlan *plan, NodeLink *link, Error *error) {
    Patchbay *patchbay = self->audio->patchbay;
    patchbay_begin_wishes(patchbay);
    if (!audio_ports_attach(&self->ports, plan, self->client, patchbay, error))
        return false;
    const bool attached =
        midi_ports_attach(self->audio->midi, &plan->midi, self->client, patchbay, error);
    if (link)
        link_wish(link, patchbay, (const char *const *)plan->inputs.names.names);
    patchbay_end_wishes(patchbay, self->client);
    const size_t latency_frames = plan->latency_frames + (link ? link_latency_frames(link) : 0);
    if (atomic_exchange(&self->ports.latency_frames, latency_frames) != latency_frames &&
        client_status(self->client).active)
        client_recompute_latencies(self->client);
    return attached;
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

static bool is_any_connected(const PortRow *row) {
    for (size_t i = 0; i < row->count; i++)
        if (row->ports[i] && jack_port_connected(row->ports[i]) > 0)
            return true;
    return false;
}

void live_client_tend(LiveClient *self) {
    if (client_status(self->client).freewheeling)
        return;
    patchbay_tend(self->audio->patchbay, self->client);
    self->audio->inputs_connected = is_any_connected(&self->ports.inputs);
    self->audio->outputs_connected = is_any_connected(&self->ports.outputs);
    midi_ports_count_connections(self->audio->midi, self->audio->patchbay);
}
