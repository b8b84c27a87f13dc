// SPDX-License-Identifier: GPL-3.0-or-later
// The state of a live run, for the files of this folder. Control thread only.
#pragma once

#include "engine/core/services.h"
#include "engine/live/live.h"
#include "engine/live/live_client.h"
#include "engine/live/memory_lock.h"
#include "engine/live/saved_values.h"
#include "engine/sections/nodes/relay.h"

typedef struct {
    const LiveJob *job;
    char *client_name, *server_name;
    Settings *settings;
    Rig *rig;
    // Still playing while `rig` warms up and fades in. The settings are NULL if they are the same.
    Rig *outgoing_rig;
    Settings *outgoing_settings;

    LiveAudio audio;
    LiveClient *client; // NULL while there is no server
    NodeRole role;
    NodeLink *link; // these two only among several machines
    Relay *relay;
    Recorder *recorder;
    double recording_rate_hz;
    unsigned recordings;

    Controls controls;
    Services *services;
    SavedValues *saved;

    int signals; // a descriptor
    bool stopping, reload_wanted, reloading;
    bool announced; // that it plays, since it last fell silent
    bool priority_told;
    MemoryLock memory;
    double next_try_s, next_watchdog_s;
    uint64_t xruns_seen, cycles_seen;
    bool recording_failed;
    Error recording_failure;
} Live;

// takeover.c: building rigs and putting them in the place of the one that plays.
// With the client open: builds what is missing and starts the audio thread.
bool live_join_server(Live *live, Error *error);
void live_leave_server(Live *live);
// For the server's present rate and period; without a server, for those that it last had.
bool live_rebuild(Live *live, Error *error);
bool live_reload(Live *live, Error *error);
// Starts the services of these settings, and gives their rig its ports.
bool live_put_in_force(Live *live, Settings *settings, const Rig *rig, Error *error);
void live_finish_takeover(Live *live);
void live_commit(Live *live);
void live_close_recorder(Live *live);

// reports.c: telling the user, OSC clients and systemd how things stand.
// A status is said once, however often it is set.
void live_set_status(Live *live, const char *format, ...) PRINTF_LIKE(2, 3);
void live_report(Live *live);
// Takes over the [engine] section's actions.
void live_bind_engine(Live *live);
