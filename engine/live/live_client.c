// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/live_client.h"

#include "dsp/base/clock.h"
#include "dsp/base/memory.h"
#include "dsp/signal/samples.h"
#include "engine/jack/client.h"
#include "engine/live/audio_ports.h"

#include <jack/thread.h>
#include <pthread.h>
#include <stdlib.h>

struct LiveClient {
    jack_client_t *client;
    LiveAudio *audio;
    AudioPorts ports;
    int audio_priority;
    bool active;

    atomic_bool started, lost, freewheeling;
    _Atomic jack_nframes_t rate_hz, period_frames;
    _Atomic uint64_t cycles, xruns;
    _Atomic(pthread_t) audio_thread;

    // Audio thread, once `started`.
    Recorder *recorder;
    NodeLink *link;
    uint64_t frame;
    float *inputs[MAX_CHANNELS], *outputs[MAX_CHANNELS];
};

static int process(jack_nframes_t frames, void *context) {
    LiveClient *live_client = context;
    if (!live_client->started)
        return 0;
    const double started_s = clock_now_s();
    LiveAudio *audio = live_client->audio;
    port_row_buffers(&live_client->ports.inputs, frames, live_client->inputs);
    const Cycle cycle = {
        .start_frame = live_client->link
                           ? link_begin_period(live_client->link, frames, live_client->frame)
                           : live_client->frame,
        .frames = frames,
        .freewheeling = live_client->freewheeling,
        .inputs = (const float *const *)live_client->inputs,
        .outputs = live_client->outputs,
        .output_count =
            port_row_buffers(&live_client->ports.outputs, frames, live_client->outputs)};
    midi_ports_process(audio->midi, frames);

    Rig *rig = playout_process(audio->playout, &cycle);
    if (live_client->link)
        link_end_period(live_client->link, rig, cycle.outputs, frames);
    for (size_t i = 0; i < cycle.output_count; i++) // matters only with the limiter off
        if (cycle.outputs[i])
            samples_clip(cycle.outputs[i], 1, frames);
    if (live_client->recorder && frames <= MAX_PERIOD_FRAMES)
        recorder_add(live_client->recorder, cycle.outputs, frames, cycle.freewheeling);

    live_client->frame += frames;
    atomic_store_explicit(&live_client->audio_thread, pthread_self(), memory_order_relaxed);
    atomic_store_explicit(&live_client->period_frames, frames, memory_order_relaxed);
    live_client->cycles++;
    if (!cycle.freewheeling)
        load_meter_add(&audio->load, clock_now_s() - started_s,
                       (double)frames / live_client->rate_hz);
    return 0;
}

static int on_rate(jack_nframes_t rate_hz, void *context) {
    ((LiveClient *)context)->rate_hz = rate_hz;
    return 0;
}

static int on_xrun(void *context) {
    ((LiveClient *)context)->xruns++;
    return 0;
}

static void on_freewheel(int starting, void *context) {
    ((LiveClient *)context)->freewheeling = starting != 0;
}

static void on_latency(jack_latency_callback_mode_t mode, void *context) {
    audio_ports_report_latency(&((LiveClient *)context)->ports, mode);
}

static void on_port(jack_port_id_t id, int registered, void *context) {
    const LiveClient *live_client = context;
    if (registered && live_client->started) {
        const jack_port_t *port = jack_port_by_id(live_client->client, id);
        patchbay_note_new_port(live_client->audio->patchbay, port ? jack_port_name(port) : NULL);
    }
}

static void on_connection(jack_port_id_t a, jack_port_id_t b, int connected, void *context) {
    (void)a, (void)b, (void)connected;
    const LiveClient *live_client = context;
    if (live_client->started)
        patchbay_note_connection(live_client->audio->patchbay);
}

static void on_shutdown(void *context) {
    ((LiveClient *)context)->lost = true;
}

LiveClient *live_client_open(const char *client_name, const char *server_name, LiveAudio *audio,
                             bool *name_taken, Error *error) {
    LiveClient *live_client = allocate_aligned(1, sizeof *live_client);
    if (!live_client) {
        error_write(error, "out of memory");
        return NULL;
    }
    jack_client_t *client = live_client->client =
        jack_open_exactly(client_name, server_name, name_taken, error);
    if (!client) {
        free(live_client);
        return NULL;
    }
    live_client->audio = audio;
    live_client->rate_hz = jack_get_sample_rate(client);
    live_client->period_frames = jack_get_buffer_size(client);
    const int priority = jack_client_real_time_priority(client);
    live_client->audio_priority = priority > 0 ? priority : 0;
    jack_set_process_callback(client, process, live_client);
    jack_set_sample_rate_callback(client, on_rate, live_client);
    jack_set_xrun_callback(client, on_xrun, live_client);
    jack_set_freewheel_callback(client, on_freewheel, live_client);
    jack_set_latency_callback(client, on_latency, live_client);
    jack_set_port_registration_callback(client, on_port, live_client);
    jack_set_port_connect_callback(client, on_connection, live_client);
    jack_on_shutdown(client, on_shutdown, live_client); // PipeWire never calls the info variant
    return live_client;
}

void live_client_close(LiveClient *live_client) {
    if (!live_client)
        return;
    jack_client_close(live_client->client);
    midi_ports_detach(live_client->audio->midi);
    patchbay_server_lost(live_client->audio->patchbay);
    free(live_client);
}

jack_client_t *live_client_handle(const LiveClient *live_client) {
    return live_client->client;
}

LiveClientStatus live_client_status(const LiveClient *live_client) {
    return (LiveClientStatus){live_client->lost,           live_client->freewheeling,
                              live_client->rate_hz,        live_client->period_frames,
                              live_client->audio_priority, live_client->cycles,
                              live_client->xruns};
}

bool live_client_is_active(const LiveClient *live_client) {
    return live_client->active;
}

bool live_client_has_real_time_priority(const LiveClient *live_client) {
    int policy = SCHED_OTHER;
    struct sched_param priority = {0};
    return live_client->cycles > 0 &&
           pthread_getschedparam(live_client->audio_thread, &policy, &priority) == 0 &&
           priority.sched_priority > 0;
}

bool live_client_attach(LiveClient *live_client, const Settings *settings, const Rig *rig,
                        NodeLink *link, Error *error) {
    Patchbay *patchbay = live_client->audio->patchbay;
    patchbay_begin_wishes(patchbay);
    if (!audio_ports_attach(&live_client->ports, live_client->client, settings, rig, patchbay,
                            error) ||
        !midi_ports_attach(live_client->audio->midi, live_client->client, patchbay, error))
        return false;
    if (link) {
        const char *input_names[MAX_CHANNELS];
        for (size_t i = 0; i < rig_input_count(rig); i++)
            input_names[i] = jack_port_short_name(live_client->ports.inputs.ports[i]);
        link_wish(link, patchbay, input_names);
    }
    patchbay_end_wishes(patchbay, live_client->client);
    const size_t latency_frames = rig_latency_frames(rig) + (link ? link_latency_frames(link) : 0);
    if (atomic_exchange(&live_client->ports.latency_frames, latency_frames) != latency_frames &&
        live_client->active)
        jack_recompute_total_latencies(live_client->client);
    return true;
}

bool live_client_activate(LiveClient *live_client, Recorder *recorder, NodeLink *link,
                          Error *error) {
    live_client->recorder = recorder;
    live_client->link = link;
    live_client->started = true;
    live_client->active = jack_activate(live_client->client) == 0;
    if (!live_client->active)
        return error_set(error, "JACK refuses to activate the client");
    jack_recompute_total_latencies(live_client->client);
    live_client_tend(live_client);
    return true;
}

void live_client_tend(LiveClient *live_client) {
    if (live_client->freewheeling)
        return;
    patchbay_tend(live_client->audio->patchbay, live_client->client);
    midi_ports_count_connections(live_client->audio->midi, live_client->audio->patchbay);
}
