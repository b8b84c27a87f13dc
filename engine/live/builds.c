// SPDX-License-Identifier: GPL-3.0-or-later
// Rigs on their way in: built on a thread of their own, and then put in force or refused.
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "engine/core/engine_section.h"
#include "engine/live/carry.h"
#include "engine/live/state.h"

#include <stdlib.h>

// Good enough to validate a rig before there is a server.
#define ASSUMED_RATE_HZ 48000
#define ASSUMED_PERIOD_FRAMES 256
#define BUILD_RETRY_S 5.0

static RigSetup wanted_setup(const Live *live) {
    RigSetup setup = {.rate_hz = ASSUMED_RATE_HZ,
                      .period_frames = ASSUMED_PERIOD_FRAMES,
                      .live = true,
                      .share = live->job->share ? &live->share : NULL,
                      .limited_elsewhere = live->role != NODE_ALONE,
                      .without_sources = live->role == NODE_FOLLOWER};
    if (live->rig)
        setup = *rig_setup(live->rig);
    if (live->client) {
        const ClientStatus status = live_client_status(live->client);
        setup.rate_hz = status.rate_hz;
        setup.period_frames = status.period_frames;
        setup.audio_priority = status.audio_priority;
    }
    setup.previous = live->rig;
    return setup;
}

static bool setup_suits(const Live *live, const RigSetup *setup) {
    const RigSetup wanted = wanted_setup(live);
    return !live->client ||
           (setup->rate_hz == wanted.rate_hz && setup->period_frames == wanted.period_frames &&
            setup->audio_priority == wanted.audio_priority);
}

bool live_rig_suits(const Live *live, const Rig *rig) {
    return rig && setup_suits(live, rig_setup(rig));
}

// On a builder. The stage comes with a copy of the settings in force.
static void build(void *context) {
    Stage *stage = context;
    if (stage->rereads) {
        Settings *in_force = stage->settings;
        stage->settings = settings_read(&stage->live->job->rig, &stage->error);
        if (stage->settings)
            carry_live_values(stage->settings, in_force);
        settings_destroy(in_force);
    }
    if (stage->settings && !stage->superseded)
        stage->rig = rig_create(stage->settings, &stage->setup, &stage->error);
}

static void on_built(void *context) {
    Stage *stage = context;
    Live *live = stage->live;
    for (size_t i = 0; i < BUILDER_COUNT; i++)
        if (live->building[i] == stage)
            live->building[i] = NULL;
    stage->built = true;
    if (stage->superseded)
        live_retire(live, stage);
}

void live_drop_incoming(Live *live) {
    Stage *stage = live->incoming;
    if (!stage)
        return;
    live->incoming = NULL;
    live->ports_stale |= stage->ports != PORTS_UNASKED;
    stage->superseded = true;
    if (stage->built)
        live_retire(live, stage);
}

static void end_reload(Live *live, const char *refusal) {
    param_report_text(&engine_params(live->settings)[ENGINE_RELOAD_ERROR], refusal ? refusal : "");
    if (refusal)
        notice("reload refused, so the rig stays as it was: %s", refusal);
    live->reloading |= !refusal;
    live->next_build_s = live->next_join_s = 0;
    live_tell_systemd(live, "READY=1");
}

static void refuse(Live *live, bool rereads, const Error *error) {
    if (rereads) {
        end_reload(live, error->text);
    } else {
        live_fail(live, error);
        live->next_build_s = clock_now_s() + BUILD_RETRY_S;
    }
}

static void start_build(Live *live, size_t builder, bool rereads) {
    Stage *stage = malloc(sizeof *stage);
    Settings *settings = settings_copy(live->settings);
    uint32_t *write_counts = carry_count_writes(live->settings);
    if (!stage || !settings || !write_counts) {
        free(stage);
        settings_destroy(settings);
        free(write_counts);
        refuse(live, rereads, &(Error){.text = "out of memory"});
        return;
    }
    *stage = (Stage){.live = live,
                     .errand = {build, on_built, .context = stage},
                     .settings = settings,
                     .write_counts = write_counts,
                     .rereads = rereads,
                     .setup = wanted_setup(live)};
    live->incoming = live->building[builder] = stage;
    worker_post(live->builders[builder], &stage->errand);
}

static void start_wanted_build(Live *live) {
    const bool rereads = live->reload_wanted && live->started;
    const bool rebuilds = live->server_asked && !live_rig_suits(live, live->rig) &&
                          clock_now_s() >= live->next_build_s;
    for (size_t builder = 0; (rereads || rebuilds) && builder < BUILDER_COUNT; builder++) {
        if (live->building[builder])
            continue;
        if (rereads) {
            live->reload_wanted = false;
            live_tell_systemd(live, "RELOADING=1\nMONOTONIC_USEC=%.0f", 1e6 * clock_now_s());
        }
        start_build(live, builder, rereads);
        return;
    }
}

static bool may_play(const Live *live, Stage *stage) {
    if (!stage->rig || stage->ports == PORTS_REFUSED)
        return false;
    if (!live->started && !live->client && !live->job->waits_for_server)
        return error_set(&stage->error, "%s. --wait waits for it", live->absence.text);
    return !stage->rereads || live->role == NODE_ALONE ||
           nodes_check_reload(stage->settings, stage->rig, live->settings, live->rig,
                              &stage->error);
}

static void advance_built(Live *live, Stage *stage) {
    const bool rereads = stage->rereads, good = may_play(live, stage);
    if (good && live->client && worker_backlog(live->server_worker) > 0)
        return; // that errand may be reading the rig in force
    if (good && live->joined && stage->ports == PORTS_UNASKED) {
        live_reserve_ports(live, stage);
    } else if (good && live_put_in_force(live, stage, &stage->error)) {
        live->incoming = NULL;
        if (rereads)
            end_reload(live, NULL);
    } else {
        refuse(live, rereads, &stage->error);
        live_drop_incoming(live);
    }
}

void live_advance_builds(Live *live) {
    const Stage *stage = live->incoming;
    const bool outdone = stage && live->reload_wanted && live->started;
    if (outdone && stage->rereads)
        notice("a newer reload supersedes the one under way");
    if (outdone || (stage && !setup_suits(live, &stage->setup))) {
        live->reload_wanted |= stage->rereads;
        live_drop_incoming(live);
    }
    if (live->incoming && live->incoming->built)
        advance_built(live, live->incoming);
    if (!live->incoming && !live->stopping)
        start_wanted_build(live);
}
