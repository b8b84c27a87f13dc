// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the demo a JACK server and a way to the listener's ears. Main thread.
#pragma once

#include "dsp/base/error.h"

#include <sys/types.h>

typedef struct {
    const char *server_name; // NULL for the user's own
    pid_t private_server;    // 0 if there is none
    char ears[2][320];       // playback ports; empty without a sound device
    bool refuses;            // there is a server, but it does not let us in
} DemoServer;

// Takes a running JACK server, else a running PipeWire (by starting this program again under
// pw-jack), else starts a private server with no sound device. A `server_name` that is not NULL
// allows only that server.
bool demo_server_open(DemoServer *server, const char *server_name, Error *error);
void demo_server_close(DemoServer *server);
