// SPDX-License-Identifier: GPL-3.0-or-later
// The server behind [web]: OSCQuery and the console, over HTTP and HTTPS. It runs inside the
// control loop and never waits. Control thread only.
#pragma once

#include "control/controls.h"
#include "control/web/certificate.h"

typedef struct WebServer WebServer;

// Takes over a listening, non-blocking socket. `token` is NULL on loopback only. `host_names` are
// what else the machine may be called, as in guard_host_allowed.
WebServer *web_server_start(Controls *controls, int listener, const char *token,
                            const char *host_names, Error *error);
void web_server_stop(WebServer *server);

// Takes over a second such socket. The certificate must outlast the server.
bool web_server_add_https(WebServer *server, int listener, const Certificate *certificate,
                          Error *error);
// Takes over the answer to /.hedron/phone.
void web_server_invite_phones(WebServer *server, json_t *invitation);
