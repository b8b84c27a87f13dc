#include "engine/live/session.h"

#include "dsp/core/clock.h"
#include "dsp/core/memory.h"
#include "dsp/core/samples.h"
#include "engine/jack_open.h"
#include "engine/live/audio_ports.h"

#include <jack/thread.h>
#include <pthread.h>
#include <stdlib.h>

struct Session {
    jack_client_t *client;
    Studio *studio;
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
    Session *session = context;
    if (!session->started)
        return 0;
    const double started_s = clock_now_s();
    Studio *studio = session->studio;
    port_row_buffers(&session->ports.inputs, frames, session->inputs);
    const Cycle cycle = {
        .start_frame = session->link ? link_begin_period(session->link, frames, session->frame)
                                     : session->frame,
        .frames = frames,
        .freewheeling = session->freewheeling,
        .inputs = (const float *const *)session->inputs,
        .outputs = session->outputs,
        .output_count = port_row_buffers(&session->ports.outputs, frames, session->outputs)};
    midi_ports_process(studio->midi, frames);

    Rig *rig = playout_process(studio->playout, &cycle);
    if (session->link)
        link_end_period(session->link, rig, cycle.outputs, frames);
    for (size_t i = 0; i < cycle.output_count; i++) // matters only with the limiter off
        if (cycle.outputs[i])
            samples_clip(cycle.outputs[i], 1, frames);
    if (session->recorder && frames <= MAX_PERIOD_FRAMES)
        recorder_add(session->recorder, cycle.outputs, frames, cycle.freewheeling);

    session->frame += frames;
    atomic_store_explicit(&session->audio_thread, pthread_self(), memory_order_relaxed);
    atomic_store_explicit(&session->period_frames, frames, memory_order_relaxed);
    session->cycles++;
    if (!cycle.freewheeling)
        load_meter_add(&studio->load, clock_now_s() - started_s, (double)frames / session->rate_hz);
    return 0;
}

static int on_rate(jack_nframes_t rate_hz, void *context) {
    ((Session *)context)->rate_hz = rate_hz;
    return 0;
}

static int on_xrun(void *context) {
    ((Session *)context)->xruns++;
    return 0;
}

static void on_freewheel(int starting, void *context) {
    ((Session *)context)->freewheeling = starting != 0;
}

static void on_latency(jack_latency_callback_mode_t mode, void *context) {
    audio_ports_report_latency(&((Session *)context)->ports, mode);
}

static void on_port(jack_port_id_t id, int registered, void *context) {
    const Session *session = context;
    if (registered && session->started) {
        const jack_port_t *port = jack_port_by_id(session->client, id);
        patchbay_note_new_port(session->studio->patchbay, port ? jack_port_name(port) : NULL);
    }
}

static void on_connection(jack_port_id_t a, jack_port_id_t b, int connected, void *context) {
    (void)a, (void)b, (void)connected;
    const Session *session = context;
    if (session->started)
        patchbay_note_connection(session->studio->patchbay);
}

static void on_shutdown(void *context) {
    ((Session *)context)->lost = true;
}

Session *session_open(const char *client_name, const char *server_name, Studio *studio,
                      bool *name_taken, Error *error) {
    Session *session = allocate_aligned(1, sizeof *session);
    if (!session) {
        error_write(error, "out of memory");
        return NULL;
    }
    jack_client_t *client = session->client =
        jack_open_exactly(client_name, server_name, name_taken, error);
    if (!client) {
        free(session);
        return NULL;
    }
    session->studio = studio;
    session->rate_hz = jack_get_sample_rate(client);
    session->period_frames = jack_get_buffer_size(client);
    const int priority = jack_client_real_time_priority(client);
    session->audio_priority = priority > 0 ? priority : 0;
    jack_set_process_callback(client, process, session);
    jack_set_sample_rate_callback(client, on_rate, session);
    jack_set_xrun_callback(client, on_xrun, session);
    jack_set_freewheel_callback(client, on_freewheel, session);
    jack_set_latency_callback(client, on_latency, session);
    jack_set_port_registration_callback(client, on_port, session);
    jack_set_port_connect_callback(client, on_connection, session);
    jack_on_shutdown(client, on_shutdown, session); // PipeWire never calls the info variant
    return session;
}

void session_close(Session *session) {
    if (!session)
        return;
    jack_client_close(session->client);
    midi_ports_detach(session->studio->midi);
    patchbay_server_lost(session->studio->patchbay);
    free(session);
}

jack_client_t *session_client(const Session *session) {
    return session->client;
}

SessionStatus session_status(const Session *session) {
    return (SessionStatus){session->lost,          session->freewheeling,   session->rate_hz,
                           session->period_frames, session->audio_priority, session->cycles,
                           session->xruns};
}

bool session_is_active(const Session *session) {
    return session->active;
}

bool session_has_real_time_priority(const Session *session) {
    int policy = SCHED_OTHER;
    struct sched_param priority = {0};
    return session->cycles > 0 &&
           pthread_getschedparam(session->audio_thread, &policy, &priority) == 0 &&
           priority.sched_priority > 0;
}

bool session_attach(Session *session, const Settings *settings, const Rig *rig, NodeLink *link,
                    Error *error) {
    Patchbay *patchbay = session->studio->patchbay;
    patchbay_begin_wishes(patchbay);
    if (!audio_ports_attach(&session->ports, session->client, settings, rig, patchbay, error) ||
        !midi_ports_attach(session->studio->midi, session->client, patchbay, error))
        return false;
    if (link) {
        const char *input_names[MAX_CHANNELS];
        for (size_t i = 0; i < rig_input_count(rig); i++)
            input_names[i] = jack_port_short_name(session->ports.inputs.ports[i]);
        link_wish(link, patchbay, input_names);
    }
    patchbay_end_wishes(patchbay, session->client);
    const size_t latency_frames = rig_latency_frames(rig) + (link ? link_latency_frames(link) : 0);
    if (atomic_exchange(&session->ports.latency_frames, latency_frames) != latency_frames &&
        session->active)
        jack_recompute_total_latencies(session->client);
    return true;
}

bool session_activate(Session *session, Recorder *recorder, NodeLink *link, Error *error) {
    session->recorder = recorder;
    session->link = link;
    session->started = true;
    session->active = jack_activate(session->client) == 0;
    if (!session->active)
        return error_set(error, "JACK refuses to activate the client");
    jack_recompute_total_latencies(session->client);
    session_tend(session);
    return true;
}

void session_tend(Session *session) {
    if (session->freewheeling)
        return;
    patchbay_tend(session->studio->patchbay, session->client);
    midi_ports_count_connections(session->studio->midi, session->studio->patchbay);
}
