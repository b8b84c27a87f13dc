// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the demo a JACK server and a way to the listener's ears. Main thread.
#pragma once

#include "dsp/base/error.h"

#include <sys/types.h>

typedef struct {
    const char *server_name; // NULL for the user's own
    pid_t private_server;    // 0 if there is none
    char ears[2][320];       // playback ports; empty without a sound device
} DemoServer;

// Takes a running JACK server, else a running PipeWire (by starting this program again under
// pw-jack), else starts a private server with no sound device.
bool demo_server_open(DemoServer *server, Error *error);
void demo_server_close(DemoServer *server);

// Runs words[0], found on the PATH, without output; `words` ends in NULL. Ctrl-C does not reach it,
// and it ends when we do. Returns -1 on failure; a missing program exits with 127.
// Call it before any other thread starts.
pid_t child_start(const char *const *words);
