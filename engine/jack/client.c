// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/jack/client.h"

#include "dsp/base/denormals.h"
#include "dsp/base/log.h"
#include "dsp/base/thread.h"

#include <errno.h>
#include <jack/thread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CLIENT_NAME_BYTES = 63 }; // jack_client_name_size() promises more than works

struct Client {
    jack_client_t *jack;
    bool real_time;
    int audio_priority;
    ClientCallbacks callbacks; // JACK's threads may read them once `started`
    atomic_bool started, active, lost, freewheeling;
    _Atomic jack_nframes_t rate_hz, period_frames;
    _Atomic uint64_t cycles, xruns, period_changes;
    _Atomic(pthread_t) audio_thread;
};

static atomic_bool messages_shown;

static void on_message(const char *text) {
    if (messages_shown)
        notice("JACK: %s", text);
}

void client_show_messages(bool shown) {
    messages_shown = shown;
}

static jack_client_t *open_exactly(const char *name, const char *server, bool *name_taken,
                                   Error *error) {
    if (!name[0] || strlen(name) > MAX_CLIENT_NAME_BYTES || strchr(name, ':'))
        return error_null(error, "\"%s\" cannot name a JACK client: use 1 to %d bytes and no colon",
                          name, MAX_CLIENT_NAME_BYTES);
    jack_set_error_function(on_message);
    jack_set_info_function(on_message);
    jack_status_t status = 0;
    const bool named = server && server[0];
    // JackUseExactName would hide a taken name behind a general failure.
    jack_client_t *client =
        jack_client_open(name, JackNoStartServer | (named ? JackServerName : 0), &status, server);
    if (client && strcmp(jack_get_client_name(client), name) == 0)
        return client;
    if (client) {
        jack_client_close(client);
        if (name_taken)
            *name_taken = true;
        return error_null(
            error, "a JACK client named %s is running already; stop it, or use --name", name);
    }
    const char *tried = named ? server : getenv("JACK_DEFAULT_SERVER");
    return error_null(
        error,
        "no JACK server named \"%s\" is running. Start one (jackd -d alsa, or jackd -d "
        "dummy without a sound card); under PipeWire put pw-jack before the command",
        tried ? tried : "default");
}

static int process(jack_nframes_t frames, void *context) {
    Client *client = context;
    if (!client->started)
        return 0;
    const ThreadRole role = thread_enter_role(ROLE_AUDIO);
    denormals_flush();
    if (client->cycles > 0 && frames != client->period_frames)
        client->period_changes++;
    client->callbacks.process(client->callbacks.context, frames);
    atomic_store_explicit(&client->audio_thread, pthread_self(), memory_order_relaxed);
    atomic_store_explicit(&client->period_frames, frames, memory_order_relaxed);
    client->cycles++;
    thread_enter_role(role);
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
    ((Client *)context)->lost = true;
}

static void on_latency(jack_latency_callback_mode_t mode, void *context) {
    const Client *client = context;
    if (client->started)
        client->callbacks.on_latency(client->callbacks.context, mode);
}

static void on_port(jack_port_id_t id, int registered, void *context) {
    const Client *client = context;
    if (registered && client->started) {
        const jack_port_t *port = jack_port_by_id(client->jack, id);
        client->callbacks.on_new_port(client->callbacks.context,
                                      port ? jack_port_name(port) : NULL);
    }
}

static void on_connection(jack_port_id_t a, jack_port_id_t b, int connected, void *context) {
    (void)a, (void)b, (void)connected;
    const Client *client = context;
    if (client->started)
        client->callbacks.on_connection(client->callbacks.context);
}

Client *client_open(const char *name, const char *server, bool *name_taken, Error *error) {
    Client *client = calloc(1, sizeof *client);
    if (!client) {
        error_no_memory(error);
        return NULL;
    }
    jack_client_t *jack = client->jack = open_exactly(name, server, name_taken, error);
    if (!jack) {
        free(client);
        return NULL;
    }
    client->rate_hz = jack_get_sample_rate(jack);
    client->period_frames = jack_get_buffer_size(jack);
    client->real_time = jack_is_realtime(jack);
    const int priority = jack_client_real_time_priority(jack);
    client->audio_priority = priority > 0 ? priority : 0;
    jack_set_sample_rate_callback(jack, on_rate, client);
    jack_set_xrun_callback(jack, on_xrun, client);
    jack_set_freewheel_callback(jack, on_freewheel, client);
    jack_on_shutdown(jack, on_shutdown, client); // PipeWire never calls the info variant
    return client;
}

bool client_activate(Client *client, ClientCallbacks callbacks, Error *error) {
    client->callbacks = callbacks;
    client->started = true;
    jack_set_process_callback(client->jack, process, client);
    if (callbacks.on_latency)
        jack_set_latency_callback(client->jack, on_latency, client);
    if (callbacks.on_new_port)
        jack_set_port_registration_callback(client->jack, on_port, client);
    if (callbacks.on_connection)
        jack_set_port_connect_callback(client->jack, on_connection, client);
    client->active = jack_activate(client->jack) == 0;
    return client->active ||
           error_set(error, "JACK refuses to activate the client; see the server's log");
}

void client_close(Client *client) {
    if (client)
        jack_client_close(client->jack);
    free(client);
}

ClientStatus client_status(const Client *client) {
    return (ClientStatus){.active = client->active,
                          .freewheeling = client->freewheeling,
                          .lost = client->lost,
                          .real_time = client->real_time,
                          .rate_hz = client->rate_hz,
                          .period_frames = client->period_frames,
                          .audio_priority = client->audio_priority,
                          .cycles = client->cycles,
                          .xruns = client->xruns,
                          .period_changes = client->period_changes};
}

bool client_has_real_time_priority(const Client *client) {
    int policy = SCHED_OTHER;
    struct sched_param priority = {0};
    return client->cycles > 0 &&
           pthread_getschedparam(client->audio_thread, &policy, &priority) == 0 &&
           priority.sched_priority > 0;
}

jack_port_t *client_add_port(Client *client, const char *name, const char *type,
                             unsigned long flags) {
    return jack_port_register(client->jack, name, type, flags, 0);
}

bool client_rename_port(Client *client, jack_port_t *port, const char *name) {
    return strcmp(jack_port_short_name(port), name) == 0 ||
           jack_port_rename(client->jack, port, name) == 0;
}

jack_port_t *client_find_own_port(Client *client, const char *name) {
    char full_name[640];
    snprintf(full_name, sizeof full_name, "%s:%s", jack_get_client_name(client->jack), name);
    return client_find_port(client, full_name);
}

bool client_owns_port(Client *client, const jack_port_t *port) {
    return jack_port_is_mine(client->jack, port);
}

void client_recompute_latencies(Client *client) {
    jack_recompute_total_latencies(client->jack);
}

jack_port_t *client_find_port(Client *client, const char *name) {
    return jack_port_by_name(client->jack, name);
}

const char **client_list_ports(Client *client, const char *type, unsigned long flags) {
    return jack_get_ports(client->jack, NULL, type, flags);
}

const char **client_list_peers(Client *client, const jack_port_t *port) {
    return jack_port_get_all_connections(client->jack, port);
}

typedef int Connector(jack_client_t *jack, const char *source, const char *destination);

static int apply(Connector *connector, Client *client, const jack_port_t *own, const char *other) {
    const char *name = jack_port_name(own);
    return jack_port_flags(own) & JackPortIsOutput ? connector(client->jack, name, other)
                                                   : connector(client->jack, other, name);
}

ConnectionResult client_connect(Client *client, const jack_port_t *own, const char *other) {
    const int result = apply(jack_connect, client, own, other);
    return result == 0        ? CONNECTION_MADE
           : result == EEXIST ? CONNECTION_EXISTED
                              : CONNECTION_REFUSED;
}

void client_disconnect(Client *client, const jack_port_t *own, const char *other) {
    apply(jack_disconnect, client, own, other);
}
