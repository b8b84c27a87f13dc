// SPDX-License-Identifier: GPL-3.0-or-later
// The state of a live run, for the files of this folder. Control thread only, unless stated.
//
// The control thread only decides. Whatever may take long is an errand for a worker: reading and
// building rigs, every call to the JACK server, destroying rigs, locking memory, telling systemd.
#pragma once

#include "control/performance.h"
#include "control/timeline.h"
#include "control/worker.h"
#include "engine/core/services.h"
#include "engine/live/change_log.h"
#include "engine/live/live.h"
#include "engine/live/live_client.h"
#include "engine/live/memory_lock.h"
#include "engine/live/saved_values.h"
#include "engine/live/signals.h"
#include "engine/live/silence.h"
#include "engine/sections/nodes/relay.h"

// A build cannot be broken off, so those that are superseded run to their end beside the newest.
enum { BUILDER_COUNT = 3 };

typedef struct Live Live;

typedef enum { PORTS_UNASKED, PORTS_ASKED, PORTS_RESERVED, PORTS_REFUSED } PortsAnswer;

// A rig that is not the one in force: on its way in, or on its way out. It owns its settings.
typedef struct Stage {
    Live *live;
    Errand errand;
    Settings *settings;
    Rig *rig;
    uint32_t *write_counts; // of the settings in force, when these were last in line with them
    struct Stage *next;

    // On the way in. The builder has all but `superseded` until it is `built`.
    bool rereads; // else it is the rig in force, for another rate or period
    RigSetup setup;
    atomic_bool superseded;
    bool built;
    PortsAnswer ports;
    Error error; // why there is no `rig`, or no ports
} Stage;

// The server worker's errand. It has all of this while it is out.
typedef struct {
    Errand errand;
    LiveClient *client;
    NodeLink *link;
    PortPlan *plan;
    bool succeeded;
    ClientRefusal refusal;
    Error error;
} ServerErrand;

// What --record has made. The server worker has it while it starts a client.
typedef struct {
    Recorder *recorder;
    double rate_hz;
    unsigned files;
    bool failed;
    Error failure;
} Recording;

struct Live {
    const LiveJob *job;
    ChannelList share; // a copy, for a builder that outlasts the run
    char *client_name, *server_name;
    NodeRole role;

    Settings *settings; // in force
    Rig *rig;           // likewise; NULL until the first is built
    Stage *incoming;    // the newest build, until it is in force or refused
    Stage *outgoing;    // a list: still with the audio thread while `rig` warms up and fades in
    Stage *retired;     // a list: silent, but a builder may still read them
    Stage *building[BUILDER_COUNT];

    Worker *builders[BUILDER_COUNT], *server_worker, *janitor, *messenger;
    ServerErrand server;
    LiveAudio audio;
    LiveClient *client;  // NULL while there is no server
    bool audio_runs;     // from before a client is activated until it has been closed
    bool joined;         // the client has its ports, and is active
    bool ports_stale;    // the rig wants other ports or connections than it was last given
    bool ports_changing; // it is being given them
    NodeLink *link;      // these two only among several machines
    Relay *relay;
    Recording recording;
    MemoryLock memory; // the janitor's
    Errand memory_errand;
    bool memory_stale, memory_errand_out;

    Controls controls;
    Services *services;
    SavedValues *saved;
    Signals signals;
    Silence silence;

    FrameClock clock; // its rate is 0 until the audio first starts
    Timeline timeline;
    Performance *performance; // of --script; or NULL
    size_t refused_lines;
    ChangeLog *log; // or NULL

    bool started;      // it has played, or waits for a server: no fault ends it now
    bool server_asked; // at least once
    Error absence;     // why that first time failed
    bool stopping, failed;
    Error failure;
    bool reload_wanted, reloading;
    bool announced; // that it plays, since it last fell silent
    bool stalled, priority_told;
    double next_join_s, next_build_s, next_tend_s, next_watchdog_s;
    uint64_t xruns_seen, cycles_seen;
};

// builds.c: rigs on their way in.
// Starts the build that is wanted, and takes a finished one a step towards being in force.
void live_advance_builds(Live *live);
// Whether the rig is built for the server's present rate and period.
bool live_rig_suits(const Live *live, const Rig *rig);
void live_drop_incoming(Live *live);

// takeover.c: putting a rig in the place of the one that plays, and clearing away.
// All or nothing. On success the stage is used up.
bool live_put_in_force(Live *live, Stage *stage, Error *error);
// Hands the live writes to every rig that is heard.
void live_commit(Live *live);
void live_clear_away(Live *live);
// Has the janitor destroy it, as soon as no builder reads its rig.
void live_retire(Live *live, Stage *stage);

// server.c: joining, following and leaving the JACK server.
void live_advance_server(Live *live);
// These two only while the server worker has no errand.
void live_reserve_ports(Live *live, Stage *stage);
void live_leave_server(Live *live);
void live_close_recording(Recording *recording);

// timekeeping.c: the script, shows, glides and the log.
bool live_open_timekeeping(Live *live, Error *error);
// Each time before the audio starts.
void live_start_clock(Live *live);
// Makes the writes that are due, and commits.
void live_keep_time(Live *live);
// False if the log is not whole.
bool live_close_timekeeping(Live *live, Error *error);

// reports.c: telling the user, OSC clients and systemd how things stand.
// A status is said once, however often it is set.
void live_set_status(Live *live, const char *format, ...) PRINTF_LIKE(2, 3);
// Ends a run that has not started; else it is why there is silence.
void live_fail(Live *live, const Error *error);
void live_tell_systemd(Live *live, const char *format, ...) PRINTF_LIKE(2, 3);
void live_report(Live *live);
// Takes over the [engine] section's actions.
void live_bind_engine(Live *live);
