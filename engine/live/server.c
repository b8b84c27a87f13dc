// SPDX-License-Identifier: GPL-3.0-or-later
// Joining, following and leaving the JACK server. Each step is an errand, in two functions: one
// for the server worker, and one, named on_..., for the control thread afterwards.
#include "config/files/user_path.h"
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "engine/core/rig_settle.h"
#include "engine/jack/caller.h"
#include "engine/live/state.h"

#include <stdio.h>
#include <string.h>

#define SERVER_RETRY_S 0.25
#define NAME_RETRY_S 2.0 // each try disturbs the server's graph
#define JOIN_RETRY_S 5.0
#define TEND_INTERVAL_S 0.1
#define UNANSWERED_AFTER_S 1.5

static void send_errand(Live *live, LoopCallback *run, LoopCallback *done, PortPlan *plan) {
    live->server = (ServerErrand){.errand = {run, done, .context = live},
                                  .client = live->client,
                                  .link = live->link,
                                  .plan = plan};
    worker_post(live->server_worker, &live->server.errand);
}

static void open_client(void *context) {
    Live *live = context;
    ServerErrand *server = &live->server;
    server->client = live_client_open(live->client_name, live->server_name, &live->audio,
                                      &server->refusal, &server->error);
}

static void on_opened(void *context) {
    Live *live = context;
    const ServerErrand *server = &live->server;
    live->client = server->client;
    live->next_build_s = 0;
    const bool name_taken = server->refusal == REFUSAL_NAME_TAKEN;
    live->next_join_s = clock_now_s() + (name_taken ? NAME_RETRY_S : SERVER_RETRY_S);
    if (!live->server_asked)
        live->absence = server->error;
    else if (!live->client && server->refusal != REFUSAL_NO_SERVER)
        live_set_status(live, "waiting: %s", server->error.text);
    live->server_asked = true;
}

static void close_client(void *context) {
    const ServerErrand *server = &((Live *)context)->server;
    live_client_close(server->client);
    link_destroy(server->link);
}

static void on_closed(void *context) {
    ((Live *)context)->audio_runs = false;
}

void live_leave_server(Live *live) {
    relay_destroy(live->relay);
    send_errand(live, close_client, on_closed, NULL);
    live->client = NULL;
    live->relay = NULL;
    live->link = NULL;
    live->xruns_seen = live->cycles_seen = 0;
    live->joined = live->announced = live->stalled = false;
}

void live_close_recording(Recording *recording) {
    if (recording->recorder && !recorder_close(recording->recorder, &recording->failure))
        recording->failed = true;
    recording->recorder = NULL;
}

// A file has one rate, so at another the recording goes on in NAME-2.wav.
static bool open_recording(Recording *recording, const LiveJob *job, const Rig *rig, Error *error) {
    const char *path = job->record_path;
    const double rate_hz = rig_setup(rig)->rate_hz;
    if (!path || rate_hz == recording->rate_hz)
        return true;
    live_close_recording(recording);
    recording->rate_hz = rate_hz;
    char numbered[4200];
    if (++recording->files > 1) {
        const char *extension = path_extension(path);
        const int stem_bytes = (int)(strlen(path) - strlen(extension)) - (extension[0] != '\0');
        snprintf(numbered, sizeof numbered, "%.*s-%u%s", stem_bytes, path, recording->files,
                 path + stem_bytes);
        path = numbered;
        notice("the recording goes on in %s at %.0f Hz", path, rate_hz);
    }
    const ChannelList *chosen = job->recorded_outputs ? job->recorded_outputs : job->share;
    const ChannelList outputs =
        chosen ? *chosen : param_channels_or_first(&(Param){0}, rig_output_count(rig));
    recording->recorder = recorder_open(path, &outputs, rate_hz, error);
    if (recording->recorder || recording->files == 1)
        return recording->recorder != NULL;
    notice("%s", error->text); // no reason to fall silent
    recording->failed = true;
    recording->failure = *error;
    return true;
}

// It reads only the fixed keys of the settings, and no other rig is put in force meanwhile.
static void join(void *context) {
    Live *live = context;
    ServerErrand *server = &live->server;
    Error *error = &server->error;
    if (live->role != NODE_ALONE)
        server->link = link_create(live->role, live_client_jack(server->client), live->settings,
                                   live->rig, error);
    server->succeeded =
        (server->link || live->role == NODE_ALONE) &&
        live_client_attach(server->client, server->plan, server->link, error) &&
        open_recording(&live->recording, live->job, live->rig, error) &&
        live_client_activate(server->client, live->recording.recorder, server->link, error);
    port_plan_destroy(server->plan);
}

static void give_up_joining(Live *live, const Error *error) {
    const bool lost = live_client_status(live->client).lost;
    live->started |= lost && live->job->waits_for_server;
    live_fail(live, error);
    live->next_join_s = clock_now_s() + (lost ? SERVER_RETRY_S : JOIN_RETRY_S);
    live_leave_server(live);
}

static void on_joined(void *context) {
    Live *live = context;
    ServerErrand *server = &live->server;
    live->link = server->link;
    if (server->succeeded && live->link) {
        live->relay = relay_create(live->link, live->controls.loop);
        server->succeeded = live->relay || error_no_memory(&server->error);
    }
    if (server->succeeded)
        live->joined = live->started = true;
    else
        give_up_joining(live, &server->error);
}

static PortPlan *plan_ports(const Live *live, Error *error) {
    return port_plan_create(live->settings, live->rig, live->audio.midi, error);
}

static void start_joining(Live *live) {
    Error error;
    PortPlan *plan = plan_ports(live, &error);
    if (!plan) {
        give_up_joining(live, &error);
        return;
    }
    live_start_clock(live);
    rig_settle(live->rig);
    playout_reset(live->audio.playout, live->rig);
    live->audio_runs = true;
    live->ports_stale = false;
    send_errand(live, join, on_joined, plan);
}

static void reserve_ports(void *context) {
    ServerErrand *server = &((Live *)context)->server;
    server->succeeded = live_client_reserve(server->client, server->plan, &server->error);
    port_plan_destroy(server->plan);
}

static void on_ports_reserved(void *context) {
    const Live *live = context;
    Stage *stage = live->incoming;
    if (!stage || stage->ports != PORTS_ASKED) // superseded
        return;
    const bool moot = live_client_status(live->client).lost;
    stage->ports = live->server.succeeded || moot ? PORTS_RESERVED : PORTS_REFUSED;
    stage->error = live->server.error;
}

void live_reserve_ports(Live *live, Stage *stage) {
    PortPlan *plan = port_plan_create(stage->settings, stage->rig, live->audio.midi, &stage->error);
    stage->ports = plan ? PORTS_ASKED : PORTS_REFUSED;
    if (plan)
        send_errand(live, reserve_ports, on_ports_reserved, plan);
}

// With a plan, the ports change first.
static void tend(void *context) {
    ServerErrand *server = &((Live *)context)->server;
    if (server->plan &&
        !live_client_attach(server->client, server->plan, server->link, &server->error) &&
        !live_client_status(server->client).lost)
        notice("%s", server->error.text);
    port_plan_destroy(server->plan);
    live_client_tend(server->client);
}

static void on_tended(void *context) {
    Live *live = context;
    live->ports_changing = false;
    midi_ports_report(live->audio.midi);
}

static void start_tending(Live *live) {
    Error error;
    PortPlan *plan = live->ports_stale ? plan_ports(live, &error) : NULL;
    if (live->ports_stale && !plan)
        notice("%s", error.text);
    live->ports_changing = plan != NULL;
    live->ports_stale = false;
    live->next_tend_s = loop_next_multiple_s(clock_now_s(), TEND_INTERVAL_S);
    send_errand(live, tend, on_tended, plan);
}

static void follow_joined(Live *live, const ClientStatus *status) {
    const RigSetup *built = rig_setup(live->rig);
    const bool period_changed = status->period_frames != built->period_frames;
    live->announced &= !period_changed;
    if (status->rate_hz != built->rate_hz || (period_changed && live->link)) {
        live_leave_server(live); // the recorder and the link to other machines start afresh
        live_set_status(live, "silent: JACK's rate or period has changed; rejoining");
    } else if (live->ports_stale || (clock_now_s() >= live->next_tend_s && !status->stalled)) {
        start_tending(live);
    }
}

static void follow(Live *live) {
    const ClientStatus status = live_client_status(live->client);
    if (status.lost && !live->started) {
        Error error;
        client_check(live_client_jack(live->client), &error);
        live->absence = error;
        live_leave_server(live);
    } else if (status.lost) {
        live_leave_server(live);
        live_set_status(live, "silent: the JACK server has gone; waiting for it to come back");
    } else if (live->joined) {
        follow_joined(live, &status);
    } else if (live_rig_suits(live, live->rig)) {
        start_joining(live);
    } else if (!live->incoming && clock_now_s() < live->next_build_s) {
        live->next_join_s = live->next_build_s; // only a new client learns of a new period
        live_leave_server(live);
    }
}

static void start_waiting(Live *live) {
    if (!live->job->waits_for_server) {
        live_fail(live, &live->absence);
        return;
    }
    live->started = true;
    live_set_status(live, "waiting: %s", live->absence.text);
    live_tell_systemd(live, "READY=1");
}

void live_advance_server(Live *live) {
    if (worker_backlog(live->server_worker) > 0) {
        if (live->started && !live->joined && caller_waited_s() > UNANSWERED_AFTER_S)
            live_set_status(live, "waiting: the JACK server does not answer");
    } else if (live->client) {
        follow(live);
    } else if (!live->server_asked || (live->started && clock_now_s() >= live->next_join_s)) {
        send_errand(live, open_client, on_opened, NULL);
    } else if (!live->started && live->rig) {
        start_waiting(live);
    }
}
