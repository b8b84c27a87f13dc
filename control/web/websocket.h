// SPDX-License-Identifier: GPL-3.0-or-later
// WebSockets: libmicrohttpd upgrades the connection, and wslay does the framing. They never wait
// for a client, and hold a bounded amount for it. Control thread only.
#pragma once

#include "control/controls.h"
#include "control/web/reply.h"

typedef struct WebSocket WebSocket;

// What is spoken on a socket.
typedef struct {
    size_t most_sockets;
    double news_interval_s;
    // Gives the `state` for the others. NULL closes the socket, and the client is told the error.
    void *(*open)(WebSocket *socket, Controls *controls, Connection *request, Error *error);
    void (*close)(void *state);
    // Optional.
    void (*receive)(void *state, bool is_text, const void *message, size_t bytes);
    // At that interval, but only while the client has taken all that went before.
    void (*send_news)(void *state);
} WebSocketProtocol;

// The open sockets of one protocol.
typedef struct {
    const WebSocketProtocol *protocol;
    Controls *controls;
    WebSocket *first;
    size_t count;
} WebSockets;

bool websocket_is_asked_for(Connection *connection);
// Answers such a request.
Replied websockets_accept(WebSockets *sockets, Connection *connection);
// Before the daemon stops.
void websockets_close(WebSockets *sockets);

void websocket_send_bytes(WebSocket *socket, const void *message, size_t bytes);
// {"COMMAND": command, "DATA": data}. Takes over `data`.
void websocket_send_command(WebSocket *socket, const char *command, json_t *data);
// The command ERROR, with the error's text.
void websocket_send_error(WebSocket *socket, const Error *error);
