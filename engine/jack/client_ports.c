// SPDX-License-Identifier: GPL-3.0-or-later
// Ports and connections. Changes go through the caller. Look-ups need not: libjack answers them
// from its own copy of the graph, without the server.
#include "engine/jack/client_parts.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static bool ask(Client *client, CallerFunction *function, jack_port_t *port, const char *name,
                const char *other, unsigned long flags) {
    if (!client_answers(client))
        return false;
    Request *request = &client->request;
    snprintf(request->name, sizeof request->name, "%s", name);
    snprintf(request->other, sizeof request->other, "%s", other);
    request->port = port;
    request->flags = flags;
    return client_call(client, function);
}

static void replace_output(Client *client, const jack_port_t *old, jack_port_t *by) {
    for (size_t i = 0; i < MAX_OUTPUT_PORTS; i++) {
        if (client->outputs[i] == old) {
            client->outputs[i] = by;
            return;
        }
    }
}

static void call_register(void *context) {
    Client *client = context;
    Request *request = &client->request;
    request->port =
        jack_port_register(client->jack, request->name, request->other, request->flags, 0);
}

jack_port_t *client_add_port(Client *client, const char *name, const char *type,
                             unsigned long flags) {
    if (!ask(client, call_register, NULL, name, type, flags))
        return NULL;
    if (flags & JackPortIsOutput && strcmp(type, JACK_DEFAULT_AUDIO_TYPE) == 0)
        replace_output(client, NULL, client->request.port);
    return client->request.port;
}

static void call_unregister(void *context) {
    const Client *client = context;
    jack_port_unregister(client->jack, client->request.port);
}

void client_remove_port(Client *client, jack_port_t *port) {
    replace_output(client, port, NULL);
    ask(client, call_unregister, port, "", "", 0);
}

static void call_rename(void *context) {
    Client *client = context;
    Request *request = &client->request;
    request->result = jack_port_rename(client->jack, request->port, request->name);
}

bool client_rename_port(Client *client, jack_port_t *port, const char *name) {
    return strcmp(jack_port_short_name(port), name) == 0 ||
           (ask(client, call_rename, port, name, "", 0) && client->request.result == 0);
}

jack_port_t *client_find_own_port(Client *client, const char *name) {
    char full_name[FULL_NAME_BYTES];
    snprintf(full_name, sizeof full_name, "%s:%s", jack_get_client_name(client->jack), name);
    return client_find_port(client, full_name);
}

bool client_owns_port(Client *client, const jack_port_t *port) {
    return jack_port_is_mine(client->jack, port);
}

static void call_recompute(void *context) {
    jack_recompute_total_latencies(((Client *)context)->jack);
}

void client_recompute_latencies(Client *client) {
    client_call(client, call_recompute);
}

jack_port_t *client_find_port(Client *client, const char *name) {
    return client_answers(client) ? jack_port_by_name(client->jack, name) : NULL;
}

const char **client_list_ports(Client *client, const char *type, unsigned long flags) {
    return client_answers(client) ? jack_get_ports(client->jack, NULL, type, flags) : NULL;
}

const char **client_list_peers(Client *client, const jack_port_t *port) {
    return client_answers(client) ? jack_port_get_all_connections(client->jack, port) : NULL;
}

static void call_connect(void *context) {
    Client *client = context;
    Request *request = &client->request;
    request->result = jack_connect(client->jack, request->name, request->other);
}

static void call_disconnect(void *context) {
    const Client *client = context;
    jack_disconnect(client->jack, client->request.name, client->request.other);
}

static bool ask_about_pair(Client *client, CallerFunction *function, const jack_port_t *own,
                           const char *other) {
    const char *name = jack_port_name(own);
    return jack_port_flags(own) & JackPortIsOutput ? ask(client, function, NULL, name, other, 0)
                                                   : ask(client, function, NULL, other, name, 0);
}

ConnectionResult client_connect(Client *client, const jack_port_t *own, const char *other) {
    const int result =
        ask_about_pair(client, call_connect, own, other) ? client->request.result : -1;
    return result == 0        ? CONNECTION_MADE
           : result == EEXIST ? CONNECTION_EXISTED
                              : CONNECTION_REFUSED;
}

void client_disconnect(Client *client, const jack_port_t *own, const char *other) {
    ask_about_pair(client, call_disconnect, own, other);
}
