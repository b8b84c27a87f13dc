// SPDX-License-Identifier: GPL-3.0-or-later
// What each address of the web server does, once a request has been let in. Control thread only.
#pragma once

#include "control/web/streams.h"
#include "control/web/websocket.h"

typedef struct {
    Controls *controls;
    Streams streams;
    WebSockets value_sockets, audio_sockets;
    json_t *invitation; // how a phone gets here; or NULL
} Routes;

Routes routes_start(Controls *controls);
// Before the daemon stops.
void routes_stop(Routes *routes);

// The console's file that a path names, or NULL. These hold nothing of the rig.
const Asset *route_asset(const char *path);

Replied route_get(Routes *routes, Connection *connection, const char *path);
Replied route_post(Routes *routes, Connection *connection, const char *path, const char *body,
                   size_t body_bytes);
