// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/tree.h"
#include "control/web/changes.h"
#include "control/web/oscquery.h"
#include "control/web/protocols.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_ANSWERS_PER_PACKET 256

typedef struct {
    WebSocket *socket;
    Controls *controls;
    json_t *listened; // a set of paths, which outlasts a reload
    Changes listened_changes;
    bool follows;
    Changes followed_changes;
} Client;

static void *open_client(WebSocket *socket, Controls *controls, Connection *request, Error *error) {
    (void)request, (void)error;
    Client *client = malloc(sizeof *client);
    if (!client)
        return NULL;
    *client = (Client){socket, controls, .listened = json_object()};
    if (client->listened && changes_start(&client->listened_changes, controls))
        return client;
    value_protocol.close(client);
    return NULL;
}

static void close_client(void *state) {
    Client *client = state;
    json_decref(client->listened);
    changes_clear(&client->listened_changes);
    changes_clear(&client->followed_changes);
    free(client);
}

static void send_if_listened(void *context, const Param *param) {
    const Client *client = context;
    const OscAddress address = osc_address_of(param);
    if (!json_object_get(client->listened, address.text) &&
        !json_object_getn(client->listened, address.text, 1 + strlen(param->group->name)) &&
        !json_object_get(client->listened, "/"))
        return;
    char packet[OSC_MAX_PACKET_BYTES];
    const size_t bytes = osc_packet_write(
        address.text, param->spec->type == PARAM_ACTION ? (OscValue){0} : osc_value_of(param),
        packet);
    if (bytes)
        websocket_send_bytes(client->socket, packet, bytes);
}

static void tell_of_reload(Client *client) {
    const ParamTable *table = client->controls->table;
    websocket_send_command(client->socket, "PATH_CHANGED", json_string("/"));
    for (size_t group = 0; group < table->count; group++)
        for (size_t key = 0; key < table->groups[group]->count; key++)
            if (table->groups[group]->params[key].spec->type != PARAM_ACTION)
                send_if_listened(client, &table->groups[group]->params[key]);
}

static void send_news(void *state) {
    Client *client = state;
    if (changes_know_table(&client->listened_changes, client->controls))
        changes_visit(&client->listened_changes, client->controls,
                      json_object_size(client->listened) ? send_if_listened : NULL, client);
    else if (changes_start(&client->listened_changes, client->controls))
        tell_of_reload(client);
    bool is_tree;
    json_t *news =
        client->follows ? changes_next(&client->followed_changes, client->controls, &is_tree) : 0;
    if (news)
        websocket_send_command(client->socket, is_tree ? "TREE" : "VALUES", news);
}

// The path is kept as the rig spells it.
static bool set_listening(Client *client, const char *path, bool wanted, Error *error) {
    if (!path)
        return error_set(error, "DATA is a path, such as \"/voice/azimuth\"");
    json_t *node = strcmp(path, "/") == 0 ? json_pack("{ss}", "FULL_PATH", path)
                                          : oscquery_find(client->controls->table, path, error);
    const char *full_path = json_string_value(json_object_get(node, "FULL_PATH"));
    if (!wanted)
        json_object_del(client->listened, full_path ? full_path : path);
    const bool done = !wanted || (full_path && json_object_set_new(client->listened, full_path,
                                                                   json_true()) == 0);
    json_decref(node);
    return done;
}

// Always answered, so that the client can match answers to its writes by their order.
static void write_values(Client *client, json_t *writes) {
    json_t *results = json_object();
    Error error = {.text = "DATA is an object: {\"/NAME/key\": value, ...}"};
    const bool written =
        json_is_object(writes) &&
        oscquery_write_all(client->controls->table, writes, results, &error) == OSC_TAKEN;
    websocket_send_command(client->socket, "WRITTEN",
                           json_pack("{so so*}", "values", results, "error",
                                     written ? NULL : oscquery_text(error.text)));
}

static bool obey(Client *client, const char *command, json_t *data, Error *error) {
    if (strcmp(command, "LISTEN") == 0 || strcmp(command, "IGNORE") == 0)
        return set_listening(client, json_string_value(data), command[0] == 'L', error);
    if (strcmp(command, "WRITE") == 0)
        write_values(client, data);
    else if (strcmp(command, "FOLLOW") == 0)
        client->follows = true;
    else
        return error_set(error, "COMMAND is one of LISTEN, IGNORE, FOLLOW and WRITE");
    return true;
}

static bool receive_command(Client *client, const char *text, size_t bytes, Error *error) {
    json_error_t problem;
    json_t *message = oscquery_parse(text, bytes, &problem);
    if (!message)
        return error_set(error, "the message is not JSON: %s", problem.text);
    const char *command = json_string_value(json_object_get(message, "COMMAND"));
    const bool obeyed =
        obey(client, command ? command : "", json_object_get(message, "DATA"), error);
    json_decref(message);
    return obeyed;
}

typedef struct {
    Client *client;
    size_t answers_left;
} Delivery;

static void send_answer(void *socket, const OscPeer *peer, const void *data, size_t bytes) {
    (void)peer;
    websocket_send_bytes(socket, data, bytes);
}

static void pass_over(void *context, const OscMessage *message) {
    (void)context, (void)message;
}

static void deliver(void *context, const OscMessage *message) {
    Delivery *delivery = context;
    const Client *client = delivery->client;
    Error error = {0};
    const OscRequest request = {.message = message,
                                .table = client->controls->table,
                                .now_s = loop_now_s(client->controls->loop),
                                .outlet = &(OscOutlet){send_answer, client->socket},
                                .answers_left = &delivery->answers_left,
                                .error = &error};
    const char *flaw = message->delay_s > 0 ? "send timed bundles to the OSC port" : message->flaw;
    const OscOutcome outcome = flaw ? OSC_REFUSED : osc_tree_handle(&request);
    if (flaw)
        error_write(&error, "%s: %s", message->address, flaw);
    else if (outcome == OSC_UNKNOWN)
        param_table_find(request.table, message->address, &error);
    if (outcome != OSC_TAKEN)
        websocket_send_error(client->socket, &error);
}

// A damaged packet is not applied in part.
static bool receive_packet(Client *client, const void *data, size_t bytes, Error *error) {
    const OscPacket packet = {data, bytes, osc_time_tag_now()};
    return osc_packet_visit(&packet, pass_over, NULL, error) &&
           osc_packet_visit(&packet, deliver, &(Delivery){client, MAX_ANSWERS_PER_PACKET}, error);
}

static void receive(void *state, bool is_text, const void *message, size_t bytes) {
    Client *client = state;
    Error error = {.text = "out of memory"};
    if (!(is_text ? receive_command(client, message, bytes, &error)
                  : receive_packet(client, message, bytes, &error)))
        websocket_send_error(client->socket, &error);
}

const WebSocketProtocol value_protocol = {
    .most_sockets = 64,
    .news_interval_s = 0.02,
    .open = open_client,
    .close = close_client,
    .receive = receive,
    .send_news = send_news,
};
