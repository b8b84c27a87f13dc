// SPDX-License-Identifier: GPL-3.0-or-later
// The life of a live run: start, the control loop, stop.
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "engine/core/engine_section.h"
#include "engine/jack/client.h"
#include "engine/live/state.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#define SERVER_RETRY_S 0.25
#define NAME_RETRY_S 2.0 // each try disturbs the server's graph
#define UNWATCHED_TICK_S 0.2
#define BUILD_RETRY_S 5.0
#define FADE_OUT_PATIENCE_S 3.0

static void on_signal(void *context) {
    Live *live = context;
    struct signalfd_siginfo received;
    while (read(live->signals, &received, sizeof received) == sizeof received) {
        live->reload_wanted |= received.ssi_signo == SIGHUP;
        live->stopping |= received.ssi_signo != SIGHUP;
    }
}

static bool watch_signals(Live *live, Error *error) {
    sigset_t watched;
    sigemptyset(&watched);
    sigaddset(&watched, SIGINT);
    sigaddset(&watched, SIGTERM);
    sigaddset(&watched, SIGHUP);
    sigprocmask(SIG_BLOCK, &watched, NULL);
    signal(SIGPIPE, SIG_IGN);
    live->signals = signalfd(-1, &watched, SFD_NONBLOCK | SFD_CLOEXEC);
    if (live->signals < 0)
        return error_set(error, "cannot watch for signals: %s", strerror(errno));
    return loop_watch(live->controls.loop, live->signals, on_signal, live) ||
           error_no_memory(error);
}

static json_t *describe(void *host) {
    const Live *live = host;
    return live->client && live->rig ? rig_describe(live->rig) : NULL;
}

static json_t *view(void *host, const char *section_name, const json_t *query, Error *error) {
    Section *section = rig_find_section(((Live *)host)->rig, section_name);
    if (section && section->type->view)
        return section->type->view(section, query, error);
    return error_null(error, "%.80s has nothing to show", section_name);
}

static MidiLink *open_midi(Service *service, const char *source_port, const char *destination_port,
                           Error *error) {
    const Live *live = service->host;
    return midi_ports_open(live->audio.midi, service->group->name, source_port, destination_port,
                           error);
}

static void close_midi(Service *service) {
    midi_ports_close(((Live *)service->host)->audio.midi, service->group->name);
}

static void try_to_join(Live *live) {
    Error error;
    live->next_try_s = clock_now_s() + SERVER_RETRY_S;
    bool name_taken = false;
    live->client =
        live_client_open(live->client_name, live->server_name, &live->audio, &name_taken, &error);
    if (name_taken) {
        live_set_status(live, "waiting: %s", error.text);
        live->next_try_s = clock_now_s() + NAME_RETRY_S;
    } else if (live->client && !live_join_server(live, &error)) {
        live_leave_server(live);
        live_set_status(live, "silent: %s", error.text);
        live->next_try_s = clock_now_s() + BUILD_RETRY_S;
    }
}

static void follow_server(Live *live) {
    const ClientStatus status = live_client_status(live->client);
    const RigSetup *built = rig_setup(live->rig);
    const bool period_changed = status.period_frames != built->period_frames;
    Error error;
    if (status.lost) {
        live_leave_server(live);
        live_set_status(live, "silent: the JACK server has gone; waiting for it to come back");
    } else if (status.rate_hz != built->rate_hz || (period_changed && live->link)) {
        live_leave_server(live); // the recorder and the link to other machines start afresh
        live_set_status(live, "silent: JACK's rate or period has changed; rejoining");
    } else if (!period_changed) {
        live->next_try_s = 0;
        live_client_tend(live->client);
    } else if (!live->outgoing_rig && clock_now_s() >= live->next_try_s) {
        live->announced = false;
        if (!live_rebuild(live, &error) ||
            !live_client_attach(live->client, live->settings, live->rig, live->link, &error)) {
            live_set_status(live, "silent: %s", error.text);
            live->next_try_s = clock_now_s() + BUILD_RETRY_S;
        }
    }
}

static void reload(Live *live) {
    Error error;
    live->reload_wanted = false;
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%.0f", 1e6 * clock_now_s());
    live->reloading = live_reload(live, &error);
    live->next_try_s = 0;
    param_report_text(&engine_params(live->settings)[ENGINE_RELOAD_ERROR],
                      live->reloading ? "" : error.text);
    if (!live->reloading)
        notice("reload refused, so the rig stays as it was: %s", error.text);
    sd_notify(0, "READY=1");
}

static void tick(Live *live) {
    live_finish_takeover(live);
    if (live->reloading && !live->outgoing_rig) {
        live->reloading = false;
        notice("reloaded %s", live->settings->path);
    }
    if (live->client)
        follow_server(live);
    else if (clock_now_s() >= live->next_try_s)
        try_to_join(live);
    if (live->reload_wanted && !live->outgoing_rig)
        reload(live);
    live_report(live);
    saved_values_tend(live->saved, live->settings);
    if (live->announced && live->job->on_tick)
        live->stopping |= !live->job->on_tick(&live->controls, live->job->context);
}

static bool create_parts(Live *live, Error *error) {
    const LiveJob *job = live->job;
    const Param *engine = engine_params(live->settings);
    live->client_name = strdup(job->client_name ? job->client_name : engine[ENGINE_CLIENT].text);
    live->server_name = strdup(job->server_name ? job->server_name : engine[ENGINE_SERVER].text);
    live->audio.playout = playout_create();
    live->audio.patchbay = patchbay_create();
    live->audio.midi = midi_ports_create();
    live->controls = (Controls){.table = &live->settings->table,
                                .loop = loop_create(),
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
    if (live->client_name)
        live->saved = saved_values_open(live->settings, live->client_name);
    return (live->server_name && live->audio.playout && live->audio.patchbay && live->audio.midi &&
            live->controls.loop && live->services && live->saved) ||
           error_no_memory(error);
}

static bool start(Live *live, Error *error) {
    client_show_messages(live->job->verbose);
    live->settings = settings_read(&live->job->rig, error);
    if (!live->settings || !create_parts(live, error) || !watch_signals(live, error))
        return false;
    live_bind_engine(live);
    live->role = nodes_role(live->settings, live->job->share);
    Error absence;
    live->client =
        live_client_open(live->client_name, live->server_name, &live->audio, NULL, &absence);
    if (live->client)
        return live_join_server(live, error);
    if (!live_rebuild(live, error)) // a fault in the rig is the first thing to know
        return false;
    if (!live->job->waits_for_server)
        return error_set(error, "%s. --wait waits for it", absence.text);
    if (!live_put_in_force(live, live->settings, live->rig, error))
        return false;
    live_set_status(live, "waiting: %s", absence.text);
    sd_notify(0, "READY=1");
    return true;
}

// A wake-up costs as much as a small convolution, so a rig that nobody watches is tended less
// often.
static double tick_interval_s(const Live *live) {
    const ParamTable *table = &live->settings->table;
    bool watched = !live->announced || live->outgoing_rig || param_table_group(table, "osc") ||
                   param_table_group(table, "web");
    for (size_t i = 0; i < rig_section_count(live->rig); i++)
        watched |= rig_section(live->rig, i)->type->poll != NULL;
    return watched ? RIG_POLL_INTERVAL_S : UNWATCHED_TICK_S;
}

static void run_loop(Live *live) {
    for (double next_tick_s = 0; !live->stopping;) {
        loop_run_once(live->controls.loop, next_tick_s - clock_now_s());
        if (clock_now_s() >= next_tick_s) {
            next_tick_s = loop_next_multiple_s(clock_now_s(), tick_interval_s(live));
            tick(live);
        }
        live_commit(live);
    }
}

static void fade_out(Live *live) {
    sd_notify(0, "STOPPING=1");
    if (!live->client)
        return;
    playout_fade_out(live->audio.playout);
    const double deadline_s = clock_now_s() + FADE_OUT_PATIENCE_S;
    while (!playout_has_faded_out(live->audio.playout) && !live_client_status(live->client).lost &&
           clock_now_s() < deadline_s)
        usleep(2000);
    if (live->link)
        usleep((useconds_t)(1e6 * (double)link_latency_frames(live->link) /
                            rig_setup(live->rig)->rate_hz));
}

static void destroy_parts(Live *live, bool orderly) {
    live_leave_server(live);
    live_close_recorder(live);
    services_destroy(live->services);
    saved_values_close(live->saved, orderly);
    rig_destroy(live->rig);
    settings_destroy(live->settings);
    loop_destroy(live->controls.loop);
    midi_ports_destroy(live->audio.midi);
    patchbay_destroy(live->audio.patchbay);
    playout_destroy(live->audio.playout);
    if (live->signals >= 0)
        close(live->signals);
    free(live->server_name);
    free(live->client_name);
}

bool live_run(const LiveJob *job, Error *error) {
    Live live = {.job = job, .signals = -1};
    const bool started = start(&live, error);
    if (started) {
        run_loop(&live);
        fade_out(&live);
    }
    destroy_parts(&live, started);
    if (started && live.recording_failed)
        *error = live.recording_failure;
    return started && !live.recording_failed;
}
