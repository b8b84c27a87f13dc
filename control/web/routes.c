// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/routes.h"

#include "config/text/words.h"
#include "control/web/oscquery.h"
#include "control/web/protocols.h"

#include <string.h>

// No section's name starts with a dot, so this hides no parameter.
#define OWN "/.hedron/"

Routes routes_start(Controls *controls) {
    return (Routes){controls, .streams = {.controls = controls},
                    .value_sockets = {.protocol = &value_protocol, .controls = controls},
                    .audio_sockets = {.protocol = &audio_protocol, .controls = controls}};
}

void routes_stop(Routes *routes) {
    streams_wake(&routes->streams); // the daemon aborts on a suspended connection
    websockets_close(&routes->value_sockets);
    websockets_close(&routes->audio_sockets);
    json_decref(routes->invitation);
}

static const char *after_prefix(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

const Asset *route_asset(const char *path) {
    const char *name = after_prefix(path, OWN "assets/");
    return name ? asset_find(name) : NULL;
}

static Replied add_to_query(void *query, enum MHD_ValueKind kind, const char *key,
                            const char *value) {
    (void)kind;
    double number;
    if (*key && strcmp(key, "token") != 0)
        json_object_set_new(query, key,
                            value && words_parse_number(value, &number)
                                ? json_real(number)
                                : oscquery_text(value ? value : ""));
    return MHD_YES;
}

// What follows the question mark, but for the token.
static json_t *read_query(Connection *connection) {
    json_t *query = json_object();
    MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, add_to_query, query);
    return query;
}

static Replied get_node(const ParamTable *table, Connection *connection, const char *path,
                        const char *attribute) {
    if (attribute && !oscquery_has_attribute(attribute))
        return reply_error(connection, MHD_HTTP_BAD_REQUEST,
                           "?%.40s is no attribute; /?HOST_INFO lists them", attribute);
    Error error = {.text = "out of memory"};
    json_t *node = oscquery_find(table, path, &error);
    if (!node)
        return reply_error(connection, MHD_HTTP_NOT_FOUND, "%s", error.text);
    if (!attribute)
        return reply_json(connection, MHD_HTTP_OK, node);
    json_t *part = json_pack("{sO}", attribute, json_object_get(node, attribute));
    json_decref(node);
    return part ? reply_json(connection, MHD_HTTP_OK, part) : reply_no_content(connection);
}

static bool asks_for_page(Connection *connection, const char *path, const char *attribute) {
    const char *accept = request_header(connection, MHD_HTTP_HEADER_ACCEPT);
    if (attribute)
        return strcmp(attribute, "HTML") == 0;
    // Java, in which some OSCQuery clients are written, asks for text/html unless told otherwise.
    return strcmp(path, "/") == 0 && accept && strstr(accept, "text/html") &&
           !strstr(accept, "image/gif, image/jpeg");
}

static Replied get_with_query(Controls *controls, Connection *connection, const char *path,
                              json_t *query) {
    const char *section = after_prefix(path, OWN "view/");
    if (section) {
        Error error = {0};
        json_t *view = controls->view(controls->host, section, query, &error);
        return view ? reply_json(connection, MHD_HTTP_OK, view)
                    : reply_error(connection, MHD_HTTP_BAD_REQUEST, "%s", error.text);
    }
    const char *attribute = json_object_iter_key(json_object_iter(query));
    if (asks_for_page(connection, path, attribute))
        return reply_asset(connection, asset_find("index.html"));
    if (attribute && strcmp(attribute, "HOST_INFO") == 0)
        return reply_json(connection, MHD_HTTP_OK, oscquery_host_info(controls->table));
    return get_node(controls->table, connection, path, attribute);
}

static Replied get_events(Streams *streams, Connection *connection) {
    struct MHD_Response *response = streams_open(streams, connection);
    return response ? reply(connection, MHD_HTTP_OK, response, "text/event-stream")
                    : reply_error(connection, MHD_HTTP_SERVICE_UNAVAILABLE,
                                  "%d consoles are open already; close one", MAX_STREAMS);
}

static Replied get_rig(Controls *controls, Connection *connection) {
    json_t *description = controls->describe(controls->host);
    return description ? reply_json(connection, MHD_HTTP_OK, description)
                       : reply_error(connection, MHD_HTTP_SERVICE_UNAVAILABLE,
                                     "the rig is waiting for a JACK server");
}

static Replied get_invitation(json_t *invitation, Connection *connection) {
    return invitation ? reply_json(connection, MHD_HTTP_OK, json_incref(invitation))
                      : reply_error(connection, MHD_HTTP_NOT_FOUND,
                                    "a phone needs HTTPS; set [web] listen = 0.0.0.0, and leave "
                                    "https on");
}

Replied route_get(Routes *routes, Connection *connection, const char *path) {
    Controls *controls = routes->controls;
    const Asset *asset = route_asset(path);
    if (asset)
        return reply_asset(connection, asset);
    if (strcmp(path, OWN "audio") == 0)
        return websockets_accept(&routes->audio_sockets, connection);
    if (websocket_is_asked_for(connection))
        return websockets_accept(&routes->value_sockets, connection);
    if (strcmp(path, OWN "phone") == 0)
        return get_invitation(routes->invitation, connection);
    if (strcmp(path, OWN "events") == 0)
        return get_events(&routes->streams, connection);
    if (strcmp(path, OWN "rig") == 0)
        return get_rig(controls, connection);
    json_t *query = read_query(connection);
    const Replied replied = get_with_query(controls, connection, path, query);
    json_decref(query);
    return replied;
}

static Replied write_all(const ParamTable *table, Connection *connection, json_t *writes) {
    json_t *results = json_object();
    Error error;
    const OscOutcome outcome = oscquery_write_all(table, writes, results, &error);
    if (outcome == OSC_TAKEN)
        return reply_json(connection, MHD_HTTP_OK, results);
    json_decref(results);
    return reply_error(connection,
                       outcome == OSC_UNKNOWN ? MHD_HTTP_NOT_FOUND : MHD_HTTP_BAD_REQUEST, "%s",
                       error.text);
}

Replied route_post(Routes *routes, Connection *connection, const char *path, const char *body,
                   size_t body_bytes) {
    json_error_t problem;
    json_t *value = body_bytes ? oscquery_parse(body, body_bytes, &problem) : json_null();
    if (!value)
        return reply_error(connection, MHD_HTTP_BAD_REQUEST,
                           "the body is not JSON (text needs double quotes): %s", problem.text);
    const json_t *wrapped = json_object_get(value, "VALUE");
    json_t *writes = strcmp(path, "/") == 0 ? json_incref(value)
                                            : json_pack("{sO}", path, wrapped ? wrapped : value);
    const Replied replied =
        json_is_object(writes)
            ? write_all(routes->controls->table, connection, writes)
            : reply_error(connection, MHD_HTTP_BAD_REQUEST,
                          "post a value to /NAME/key, or {\"/NAME/key\": value, ...} to /");
    json_decref(writes);
    json_decref(value);
    return replied;
}
