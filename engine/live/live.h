// SPDX-License-Identifier: GPL-3.0-or-later
// Plays a rig under JACK until told to stop, through reloads and whatever befalls the server.
// The calling thread becomes the control thread.
#pragma once

#include "control/controls.h"
#include "engine/core/settings.h"

typedef struct {
    RigSource rig;
    const char *client_name, *server_name; // NULL: the rig's
    const char *record_path;               // or NULL
    const char *script_path, *log_path;    // likewise
    const ChannelList *recorded_outputs;   // NULL for all that this machine plays
    const ChannelList *share;              // the outputs of this machine; NULL for all
    bool waits_for_server;
    bool verbose;

    // Optional. 50 times a second while it plays; false stops it.
    bool (*on_tick)(Controls *controls, void *context);
    void *context;
} LiveJob;

// SIGINT, SIGTERM and the terminal's closing fade out and return; SIGHUP reloads. Call it once,
// before any thread is started. A thread that is stuck or still building is left behind, so the
// program should exit soon after.
bool live_run(const LiveJob *job, Error *error);
