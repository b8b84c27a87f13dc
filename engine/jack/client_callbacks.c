// SPDX-License-Identifier: GPL-3.0-or-later
// What JACK's own threads call.
#include "dsp/base/clock.h"
#include "dsp/base/denormals.h"
#include "dsp/base/thread.h"
#include "engine/jack/client_parts.h"
#include "engine/jack/transport.h"

#include <string.h>
#include <unistd.h>

// True if the user's callbacks may be called, until `leave`.
static bool enter(Client *client) {
    client->callbacks_running++;
    return client->started;
}

static void leave(Client *client) {
    client->callbacks_running--;
}

void client_end_callbacks(Client *client) {
    client->started = false;
    while (client->callbacks_running > 0)
        usleep(1000);
}

// A client that could not be closed may be called again, and its last period would repeat.
static void silence_outputs(const Client *client, jack_nframes_t frames) {
    for (size_t i = 0; i < MAX_OUTPUT_PORTS; i++) {
        jack_port_t *port = client->outputs[i];
        if (port)
            memset(jack_port_get_buffer(port, frames), 0, frames * sizeof(float));
    }
}

static int process(jack_nframes_t frames, void *context) {
    Client *client = context;
    int cancel_state; // closing cancels this thread, wherever it is
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    const ThreadRole role = thread_enter_role(ROLE_AUDIO);
    denormals_flush();
    if (client->cycles > 0 && frames != client->period_frames)
        client->period_changes++;
    if (!enter(client)) {
        silence_outputs(client, frames);
    } else if (client->callbacks.process) {
        transport_note(client->jack);
        client->callbacks.process(client->callbacks.context, frames);
    }
    atomic_store_explicit(&client->audio_thread, pthread_self(), memory_order_relaxed);
    atomic_store_explicit(&client->period_frames, frames, memory_order_relaxed);
    atomic_store_explicit(&client->last_cycle_s, clock_now_s(), memory_order_relaxed);
    client->cycles++;
    leave(client);
    thread_enter_role(role);
    pthread_setcancelstate(cancel_state, NULL);
    return 0;
}

static int on_rate(jack_nframes_t rate_hz, void *context) {
    ((Client *)context)->rate_hz = rate_hz;
    return 0;
}

static int on_xrun(void *context) {
    ((Client *)context)->xruns++;
    return 0;
}

static void on_freewheel(int starting, void *context) {
    ((Client *)context)->freewheeling = starting != 0;
}

static void on_shutdown(void *context) {
    ((Client *)context)->gone = true;
}

static void on_latency(jack_latency_callback_mode_t mode, void *context) {
    Client *client = context;
    if (enter(client))
        client->callbacks.on_latency(client->callbacks.context, mode);
    leave(client);
}

static void on_port(jack_port_id_t id, int registered, void *context) {
    Client *client = context;
    if (enter(client) && registered) {
        const jack_port_t *port = jack_port_by_id(client->jack, id);
        client->callbacks.on_new_port(client->callbacks.context,
                                      port ? jack_port_name(port) : NULL);
    }
    leave(client);
}

static void on_connection(jack_port_id_t a, jack_port_id_t b, int connected, void *context) {
    (void)a, (void)b, (void)connected;
    Client *client = context;
    if (enter(client))
        client->callbacks.on_connection(client->callbacks.context);
    leave(client);
}

void client_watch_server(Client *client) {
    jack_on_shutdown(client->jack, on_shutdown, client); // PipeWire never calls the info variant
    jack_set_sample_rate_callback(client->jack, on_rate, client);
    jack_set_xrun_callback(client->jack, on_xrun, client);
    jack_set_freewheel_callback(client->jack, on_freewheel, client);
}

void client_set_callbacks(Client *client) {
    jack_set_process_callback(client->jack, process, client);
    if (client->callbacks.on_latency)
        jack_set_latency_callback(client->jack, on_latency, client);
    if (client->callbacks.on_new_port)
        jack_set_port_registration_callback(client->jack, on_port, client);
    if (client->callbacks.on_connection)
        jack_set_port_connect_callback(client->jack, on_connection, client);
}
