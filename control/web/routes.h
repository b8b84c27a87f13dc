// SPDX-License-Identifier: GPL-3.0-or-later
// What each address of the web server does, once a request has been let in. Control thread only.
#pragma once

#include "control/web/reply.h"
#include "control/web/streams.h"

// The console's file that a path names, or NULL. These hold nothing of the rig.
const Asset *route_asset(const char *path);

Replied route_get(Controls *controls, Streams *streams, Connection *connection, const char *path);
Replied route_post(Controls *controls, Connection *connection, const char *path, const char *body,
                   size_t body_bytes);
