// SPDX-License-Identifier: GPL-3.0-or-later
// The HTTP server behind [web]: OSCQuery and the console. It runs inside the control loop and never
// blocks it. Control thread only.
#pragma once

#include "control/controls.h"

typedef struct WebServer WebServer;

// Takes over a listening, non-blocking socket. `token` is NULL on loopback only. `host_names` are
// what else the machine may be called, as in guard_host_allowed.
WebServer *web_server_start(Controls *controls, int listener, const char *token,
                            const char *host_names, Error *error);
void web_server_stop(WebServer *server);
