// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/websocket.h"

#include "control/web/listener.h"
#include "control/web/oscquery.h"
#include "dsp/math/units.h"

#include <errno.h>
#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wslay/wslay.h>

#define MAX_MESSAGE_BYTES 65536
#define READ_BYTES_PER_TURN 8192 // so that a flood leaves the loop time for the others
#define MAX_WAITING_MESSAGES 65536
#define MAX_WAITING_BYTES (16 << 20)
#define STALL_TIMEOUT_S 10.0

// From RFC 6455.
#define VERSION "13"
#define KEY_SUFFIX "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
enum { KEY_CHARACTERS = 24, SHA1_BYTES = 20 };

struct WebSocket {
    WebSockets *sockets;
    WebSocket *next;
    struct MHD_UpgradeResponseHandle *upgrade;
    int descriptor;
    wslay_event_context_ptr framing;
    LoopEvent *watch, *timer;
    void *state;
    const char *early; // what came together with the request; valid during the upgrade only
    size_t early_bytes, allowance_bytes;
    double progressed_s;
    bool broken;
};

static ssize_t stop_transfer(WebSocket *socket, bool for_now) {
    wslay_event_set_error(socket->framing,
                          for_now ? WSLAY_ERR_WOULDBLOCK : WSLAY_ERR_CALLBACK_FAILURE);
    return -1;
}

static ssize_t read_bytes(wslay_event_context_ptr framing, uint8_t *buffer, size_t room_bytes,
                          int flags, void *context) {
    (void)framing, (void)flags;
    WebSocket *socket = context;
    if (socket->early_bytes) {
        const size_t bytes = min_size(room_bytes, socket->early_bytes);
        memcpy(buffer, socket->early, bytes);
        socket->early += bytes;
        socket->early_bytes -= bytes;
        return (ssize_t)bytes;
    }
    if (socket->allowance_bytes == 0)
        return stop_transfer(socket, true);
    const ssize_t bytes = recv(socket->descriptor, buffer,
                               min_size(room_bytes, socket->allowance_bytes), MSG_DONTWAIT);
    if (bytes <= 0)
        return stop_transfer(socket, bytes < 0 && errno == EAGAIN);
    socket->allowance_bytes -= (size_t)bytes;
    return bytes;
}

static ssize_t write_bytes(wslay_event_context_ptr framing, const uint8_t *data, size_t bytes,
                           int flags, void *context) {
    (void)framing;
    WebSocket *socket = context;
    const ssize_t sent =
        send(socket->descriptor, data, bytes,
             MSG_DONTWAIT | MSG_NOSIGNAL | (flags & WSLAY_MSG_MORE ? MSG_MORE : 0));
    if (sent < 0)
        return stop_transfer(socket, errno == EAGAIN);
    socket->progressed_s = loop_now_s(socket->sockets->controls->loop);
    return sent;
}

static void on_message(wslay_event_context_ptr framing,
                       const struct wslay_event_on_msg_recv_arg *message, void *context) {
    (void)framing;
    const WebSocket *socket = context;
    const WebSocketProtocol *protocol = socket->sockets->protocol;
    if (socket->state && protocol->receive && !wslay_is_ctrl_frame(message->opcode))
        protocol->receive(socket->state, message->opcode == WSLAY_TEXT_FRAME, message->msg,
                          message->msg_length);
}

static bool is_overfull(const WebSocket *socket) {
    return wslay_event_get_queued_msg_count(socket->framing) > MAX_WAITING_MESSAGES ||
           wslay_event_get_queued_msg_length(socket->framing) > MAX_WAITING_BYTES;
}

// A client that has missed a message would show what is not so, and is better closed.
static void queue(WebSocket *socket, uint8_t opcode, const void *message, size_t bytes) {
    const struct wslay_event_msg whole = {opcode, message, bytes};
    if (!message || is_overfull(socket) ||
        wslay_event_queue_msg(socket->framing, &whole) == WSLAY_ERR_NOMEM)
        socket->broken = true;
}

void websocket_send_bytes(WebSocket *socket, const void *message, size_t bytes) {
    queue(socket, WSLAY_BINARY_FRAME, message, bytes);
}

void websocket_send_command(WebSocket *socket, const char *command, json_t *data) {
    char *text = oscquery_dump(json_pack("{ss so}", "COMMAND", command, "DATA", data));
    queue(socket, WSLAY_TEXT_FRAME, text, text ? strlen(text) : 0);
    free(text);
}

void websocket_send_error(WebSocket *socket, const Error *error) {
    websocket_send_command(socket, "ERROR", oscquery_text(error->text));
}

static void destroy(WebSocket *socket) {
    WebSocket **link = &socket->sockets->first;
    while (*link != socket)
        link = &(*link)->next;
    *link = socket->next;
    socket->sockets->count--;
    if (socket->state)
        socket->sockets->protocol->close(socket->state);
    loop_remove(socket->watch);
    loop_remove(socket->timer);
    wslay_event_context_free(socket->framing);
    MHD_upgrade_action(socket->upgrade, MHD_UPGRADE_ACTION_CLOSE);
    free(socket);
}

// The last thing to do with a socket in each turn, as it may end it.
static void flush(WebSocket *socket) {
    const double now_s = loop_now_s(socket->sockets->controls->loop);
    socket->broken |= wslay_event_send(socket->framing) != 0;
    if (!wslay_event_want_write(socket->framing))
        socket->progressed_s = now_s;
    if (socket->broken || is_overfull(socket) || !wslay_event_want_read(socket->framing) ||
        wslay_event_get_close_sent(socket->framing) ||
        now_s > socket->progressed_s + STALL_TIMEOUT_S)
        destroy(socket);
}

static void on_readable(void *context) {
    WebSocket *socket = context;
    socket->allowance_bytes = READ_BYTES_PER_TURN;
    socket->broken |= wslay_event_recv(socket->framing) != 0;
    flush(socket);
}

static void on_timer(void *context) {
    WebSocket *socket = context;
    if (socket->state && !wslay_event_want_write(socket->framing))
        socket->sockets->protocol->send_news(socket->state);
    flush(socket);
}

static void on_upgrade(void *context, Connection *connection, void *request, const char *early,
                       size_t early_bytes, MHD_socket descriptor,
                       struct MHD_UpgradeResponseHandle *upgrade) {
    (void)request;
    static const struct wslay_event_callbacks callbacks = {.recv_callback = read_bytes,
                                                           .send_callback = write_bytes,
                                                           .on_msg_recv_callback = on_message};
    WebSockets *sockets = context;
    Loop *loop = sockets->controls->loop;
    WebSocket *socket = malloc(sizeof *socket);
    wslay_event_context_ptr framing;
    if (!socket || wslay_event_context_server_init(&framing, &callbacks, socket) != 0) {
        free(socket);
        MHD_upgrade_action(upgrade, MHD_UPGRADE_ACTION_CLOSE);
        return;
    }
    *socket = (WebSocket){sockets,
                          sockets->first,
                          upgrade,
                          descriptor,
                          framing,
                          loop_watch(loop, descriptor, on_readable, socket),
                          loop_every(loop, sockets->protocol->news_interval_s, on_timer, socket),
                          .early = early,
                          .early_bytes = early_bytes,
                          .progressed_s = loop_now_s(loop)};
    sockets->first = socket;
    sockets->count++;
    socket->broken = !socket->watch || !socket->timer;
    wslay_event_config_set_max_recv_msg_length(framing, MAX_MESSAGE_BYTES);
    listener_keep_delay_short(descriptor);
    Error error = {.text = "out of memory"};
    socket->state = sockets->protocol->open(socket, sockets->controls, connection, &error);
    if (socket->state) {
        on_readable(socket);
        return;
    }
    websocket_send_error(socket, &error);
    wslay_event_send(framing); // a close would overtake it
    wslay_event_queue_close(framing, WSLAY_CODE_POLICY_VIOLATION, NULL, 0);
    socket->broken = true;
    flush(socket);
}

bool websocket_is_asked_for(Connection *connection) {
    const char *upgrade = request_header(connection, MHD_HTTP_HEADER_UPGRADE);
    return upgrade && strcasecmp(upgrade, "websocket") == 0;
}

static bool add_accept_header(struct MHD_Response *response, const char *key) {
    char keyed[KEY_CHARACTERS + sizeof KEY_SUFFIX];
    snprintf(keyed, sizeof keyed, "%s" KEY_SUFFIX, key);
    unsigned char digest[SHA1_BYTES];
    gnutls_datum_t accept = {0};
    const bool added =
        gnutls_hash_fast(GNUTLS_DIG_SHA1, keyed, strlen(keyed), digest) == 0 &&
        gnutls_base64_encode2(&(gnutls_datum_t){digest, sizeof digest}, &accept) == 0 &&
        MHD_add_response_header(response, "Sec-WebSocket-Accept", (char *)accept.data) == MHD_YES;
    gnutls_free(accept.data);
    return added;
}

Replied websockets_accept(WebSockets *sockets, Connection *connection) {
    const char *key = request_header(connection, "Sec-WebSocket-Key");
    const char *version = request_header(connection, "Sec-WebSocket-Version");
    if (!key || strlen(key) != KEY_CHARACTERS || !version || strcmp(version, VERSION) != 0)
        return reply_error(connection, MHD_HTTP_BAD_REQUEST,
                           "a WebSocket needs Sec-WebSocket-Key, and Sec-WebSocket-Version %s",
                           VERSION);
    if (sockets->count >= sockets->protocol->most_sockets)
        return reply_error(connection, MHD_HTTP_SERVICE_UNAVAILABLE,
                           "%zu WebSockets are open already; close one", sockets->count);
    struct MHD_Response *response = MHD_create_response_for_upgrade(on_upgrade, sockets);
    if (response && (!add_accept_header(response, key) ||
                     !MHD_add_response_header(response, MHD_HTTP_HEADER_UPGRADE, "websocket"))) {
        MHD_destroy_response(response);
        response = NULL;
    }
    return reply(connection, MHD_HTTP_SWITCHING_PROTOCOLS, response, NULL);
}

void websockets_close(WebSockets *sockets) {
    for (WebSocket *socket = sockets->first, *next; socket; socket = next) {
        next = socket->next;
        wslay_event_queue_close(socket->framing, WSLAY_CODE_GOING_AWAY, NULL, 0);
        wslay_event_send(socket->framing);
        destroy(socket);
    }
}
