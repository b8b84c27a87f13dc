// SPDX-License-Identifier: GPL-3.0-or-later
// The life of a live run: start, the control loop, stop.
#include "dsp/base/clock.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "dsp/base/urgency.h"
#include "engine/core/engine_section.h"
#include "engine/jack/caller.h"
#include "engine/live/state.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define UNWATCHED_TICK_S 0.2
#define FADE_OUT_PATIENCE_S 3.0
#define SERVER_PATIENCE_S 5.0
#define JANITOR_PATIENCE_S 10.0 // a rig saves what it has learnt as it goes
#define BRIEF_PATIENCE_S 0.2

enum { CONTROL_NICENESS = -10 };

static json_t *describe(void *host) {
    const Live *live = host;
    return live->client && live->rig ? rig_describe(live->rig) : NULL;
}

static json_t *view(void *host, const char *section_name, const json_t *query, Error *error) {
    const Live *live = host;
    Section *section = rig_find_section(live->rig, section_name);
    if (section && section->type->view)
        return section->type->view(section, query, error);
    return services_view(live->services, section_name, query, error);
}

static MidiLink *open_midi(Service *service, const char *source_port, const char *destination_port,
                           Error *error) {
    Live *live = service->host;
    service->has_midi = live->ports_stale = true;
    return midi_ports_open(live->audio.midi, service->group->name, source_port, destination_port,
                           error);
}

static void close_midi(Service *service) {
    if (service->has_midi)
        midi_ports_close(((Live *)service->host)->audio.midi, service->group->name);
}

static bool create_workers(Live *live, Error *error) {
    Loop *loop = live->controls.loop;
    for (size_t i = 0; i < BUILDER_COUNT; i++)
        if (!(live->builders[i] = worker_create("hedron-builder", loop, error)))
            return false;
    return (live->server_worker = worker_create("hedron-server", loop, error)) &&
           (live->janitor = worker_create("hedron-janitor", loop, error)) &&
           (!getenv("NOTIFY_SOCKET") ||
            (live->messenger = worker_create("hedron-systemd", loop, error)));
}

static bool create_parts(Live *live, Error *error) {
    const LiveJob *job = live->job;
    const Param *engine = engine_params(live->settings);
    live->client_name = strdup(job->client_name ? job->client_name : engine[ENGINE_CLIENT].text);
    live->server_name = strdup(job->server_name ? job->server_name : engine[ENGINE_SERVER].text);
    live->audio.playout = playout_create();
    live->audio.taps = audio_taps_create();
    live->audio.monitor = input_monitor_create();
    live->audio.patchbay = patchbay_create();
    live->audio.midi = midi_ports_create();
    live->controls = (Controls){.table = &live->settings->table,
                                .loop = loop_create(),
                                .taps = live->audio.taps,
                                .say = notice,
                                .host = live,
                                .describe = describe,
                                .view = view};
    const Service model = {.controls = &live->controls,
                           .live = true,
                           .verbose = job->verbose,
                           .open_midi = open_midi,
                           .host = live};
    live->services = services_create(&model, close_midi);
    const bool saves = live->role != NODE_FOLLOWER; // a follower's values are its leader's
    if (live->client_name && saves)
        live->saved = saved_values_open(live->settings, live->client_name);
    return (live->client_name && live->server_name && live->audio.playout && live->audio.patchbay &&
            live->audio.taps && live->audio.monitor && live->audio.midi && live->controls.loop &&
            live->services && (live->saved || !saves)) ||
           error_no_memory(error);
}

// Nothing plays yet and signals still end the program, so this may wait for a disk.
static bool start(Live *live, Error *error) {
    client_show_messages(live->job->verbose);
    if (live->job->share)
        live->share = *live->job->share;
    if (!log_start_queues(error))
        return false;
    live->settings = settings_read(&live->job->rig, error);
    if (!live->settings)
        return false;
    live->role = nodes_role(live->settings, live->job->share);
    param_report_text(&engine_params(live->settings)[ENGINE_STATUS], "starting");
    if (!create_parts(live, error) || !create_workers(live, error) ||
        !live_open_timekeeping(live, error))
        return false;
    // Where it is granted, a mute need not queue for a core. The workers have not inherited it.
    setpriority(PRIO_PROCESS, 0, CONTROL_NICENESS);
    return signals_open(&live->signals, live->controls.loop, error);
}

static void advance(Live *live) {
    const SignalWish wish = signals_take(&live->signals);
    live->stopping |= wish == SIGNAL_STOP;
    live->reload_wanted |= wish == SIGNAL_RELOAD;
    if (!live->stopping)
        live_advance_builds(live);
    if (!live->stopping)
        live_advance_server(live);
    live_clear_away(live);
}

static void tick(Live *live) {
    if (!live->rig)
        return;
    live_report(live);
    saved_values_tend(live->saved, live->settings);
    if (live->announced && live->job->on_tick)
        live->stopping |= !live->job->on_tick(&live->controls, live->job->context);
}

// A wake-up costs as much as a small convolution, so a rig that nobody watches is tended less
// often.
static double tick_interval_s(const Live *live) {
    const ParamTable *table = &live->settings->table;
    bool watched = !live->announced || live->reloading || live->outgoing ||
                   live->signals.hangup_s > 0 || live->log || param_table_group(table, "osc") ||
                   param_table_group(table, "web");
    for (size_t i = 0; !watched && i < rig_section_count(live->rig); i++)
        watched = rig_section(live->rig, i)->type->poll != NULL;
    return watched ? RIG_POLL_INTERVAL_S : UNWATCHED_TICK_S;
}

static bool plays_in_real_time(const Live *live) {
    return live->rig && rig_setup(live->rig)->audio_priority > URGENCY_GUARD_PRIORITY;
}

static void run_loop(Live *live) {
    Alertness alertness = {0};
    for (double ticked_s = 0; !live->stopping;) {
        alertness_review(&alertness, plays_in_real_time(live));
        const double due_s = loop_next_multiple_s(ticked_s, tick_interval_s(live));
        loop_run_once(live->controls.loop, due_s - clock_now_s());
        advance(live);
        if (clock_now_s() >= due_s) {
            ticked_s = clock_now_s();
            tick(live);
        }
        live_keep_time(live);
    }
    live->audio.pace.wanted = false;
}

static bool is_turning(const Live *live) {
    const ClientStatus status = live->client ? live_client_status(live->client) : (ClientStatus){0};
    return status.active && !status.lost && !status.stalled;
}

static void fade_out(Live *live) {
    playout_fade_out(live->audio.playout);
    live_tell_systemd(live, "STOPPING=1");
    const double deadline_s = clock_now_s() + FADE_OUT_PATIENCE_S;
    while (is_turning(live) && !playout_has_faded_out(live->audio.playout) &&
           clock_now_s() < deadline_s)
        usleep(2000);
    if (live->link && is_turning(live))
        usleep((useconds_t)(1e6 * (double)link_latency_frames(live->link) /
                            rig_setup(live->rig)->rate_hz));
}

static bool leave_server(Live *live) {
    interruption_request();
    if (!worker_wait(live->server_worker, SERVER_PATIENCE_S))
        return false;
    if (live->client)
        live_leave_server(live);
    return worker_wait(live->server_worker, SERVER_PATIENCE_S);
}

static bool learns(const Settings *settings) {
    for (size_t i = 0; settings && i < settings->table.count; i++) {
        const Param *adapt = param_group_find(settings->table.groups[i], "adapt");
        if (adapt && adapt->number != 0)
            return true;
    }
    return false;
}

// False if a builder or the janitor is still at work.
static bool destroy_rigs(Live *live) {
    live_drop_incoming(live);
    // A rig that a builder reads cannot be destroyed, which is worth a wait only if it learns.
    const double deadline_s =
        clock_now_s() +
        (live->rig && learns(live->settings) ? JANITOR_PATIENCE_S : BRIEF_PATIENCE_S);
    bool idle = true;
    for (size_t i = 0; i < BUILDER_COUNT; i++)
        idle &= worker_wait(live->builders[i], deadline_s - clock_now_s());
    Stage *last = live->janitor ? malloc(sizeof *last) : NULL;
    if (!last)
        return !live->rig;
    *last = (Stage){.live = live, .settings = live->settings, .rig = live->rig};
    live->settings = NULL;
    live->rig = NULL;
    live_retire(live, last);
    live_clear_away(live);
    return worker_wait(live->janitor, JANITOR_PATIENCE_S) && idle;
}

static void destroy_parts(Live *live) {
    for (size_t i = 0; i < BUILDER_COUNT; i++)
        worker_destroy(live->builders[i]);
    worker_destroy(live->server_worker);
    worker_destroy(live->janitor);
    worker_destroy(live->messenger);
    settings_destroy(live->settings);
    pace_close(&live->audio.pace);
    loop_destroy(live->controls.loop);
    midi_ports_destroy(live->audio.midi);
    patchbay_destroy(live->audio.patchbay);
    audio_taps_destroy(live->audio.taps);
    input_monitor_destroy(live->audio.monitor);
    playout_destroy(live->audio.playout);
    signals_close(&live->signals);
    free(live->server_name);
    free(live->client_name);
    free(live);
}

// The libraries' own exit handlers would pull their state from under a thread that is left behind.
static void exit_at_once(int status, void *unused) {
    (void)unused;
    fflush(NULL);
    log_drain();
    _exit(status);
}

static bool stop(Live *live, Error *error) {
    live->stopping = true;
    bool tidy = leave_server(live);
    if (tidy)
        live_close_recording(&live->recording);
    const bool whole = !tidy || !live->recording.failed;
    if (live->failed || !whole)
        *error = live->failed ? live->failure : live->recording.failure;
    Error log_error;
    const bool logged = live_close_timekeeping(live, &log_error);
    if (!logged && !live->failed && whole)
        *error = log_error;
    const bool succeeded = !live->failed && whole && logged;
    services_destroy(live->services);
    saved_values_close(live->saved, live->started);
    tidy = tidy && destroy_rigs(live) && logged;
    tidy &= worker_wait(live->messenger, BRIEF_PATIENCE_S);
    if (tidy)
        destroy_parts(live);
    if (!tidy || caller_any_left_behind())
        on_exit(exit_at_once, tidy ? NULL : live);
    return succeeded;
}

bool live_run(const LiveJob *job, Error *error) {
    Live *live = malloc(sizeof *live);
    if (!live)
        return error_no_memory(error);
    *live = (Live){.job = job, .signals = SIGNALS_CLOSED};
    live->failed = !start(live, &live->failure);
    if (!live->failed) {
        run_loop(live);
        fade_out(live);
    }
    return stop(live, error);
}
