// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/offline/offline.h"

#include "dsp/base/log.h"
#include "engine/core/orders.h"
#include "engine/core/rig_settle.h"
#include "engine/core/services.h"
#include "engine/offline/render_period.h"
#include "engine/sections/player/player.h"

#include <stdlib.h>
#include <string.h>

struct Offline {
    Settings *settings;
    Rig *rig;
    Controls controls;
    Services *services;
    Timeline timeline;
    Motion motion;
    uint64_t frame;
};

static void poll_rig(void *rig) {
    rig_poll(rig);
}

static bool find_player(void *rig, const char *name, PlayerPlace *place) {
    return player_find_place(rig, name, place);
}

static bool open_parts(Offline *offline, const RigSource *source, const RigSetup *setup,
                       bool with_services, Error *error) {
    offline->settings = settings_read_with_faults(source, error);
    if (!offline->settings)
        return false;
    RigSetup settled = *setup;
    if (settled.period_frames == 0)
        render_period_choose(offline->settings, &settled);
    offline->rig = rig_create(offline->settings, &settled, error);
    if (!offline->rig)
        return false;
    rig_take_over(offline->rig, NULL);
    Loop *loop = loop_create();
    offline->controls = (Controls){.table = &offline->settings->table,
                                   .loop = loop,
                                   .timeline = &offline->timeline,
                                   .say = notice};
    offline->timeline = (Timeline){find_player, offline->rig, .half_frame_s = 0.5 / setup->rate_hz};
    offline->services = services_create(&(Service){.controls = &offline->controls}, NULL);
    if (!loop || !offline->services)
        return error_no_memory(error);
    loop_advance(loop, 0);
    if (!loop_every(loop, RIG_POLL_INTERVAL_S, poll_rig, offline->rig))
        return error_no_memory(error);
    if (with_services && !services_follow(offline->services, offline->settings, error))
        return false;
    rig_settle(offline->rig);
    return true;
}

static Offline *open_offline(const RigSource *source, const RigSetup *setup, bool with_services,
                             Error *error) {
    Offline *offline = calloc(1, sizeof *offline);
    if (offline ? open_parts(offline, source, setup, with_services, error) : error_no_memory(error))
        return offline;
    offline_close(offline);
    return NULL;
}

Offline *offline_open_with(const RigSource *source, const RigSetup *setup, Error *error) {
    return open_offline(source, setup, true, error);
}

Offline *offline_open_for_log(const RigSource *source, const RigSetup *setup, Error *error) {
    return open_offline(source, setup, false, error);
}

Offline *offline_open(const RigSource *source, double rate_hz, size_t period_frames, Error *error) {
    const RigSetup setup = {.rate_hz = rate_hz, .period_frames = period_frames};
    return offline_open_with(source, &setup, error);
}

void offline_close(Offline *offline) {
    if (!offline)
        return;
    if (offline->frame > 0)
        rig_poll(offline->rig); // for the notices of the last moments
    services_destroy(offline->services);
    glides_clear(&offline->timeline.glides);
    loop_destroy(offline->controls.loop);
    rig_destroy(offline->rig);
    settings_destroy(offline->settings);
    free(offline);
}

Rig *offline_rig(const Offline *offline) {
    return offline->rig;
}

ParamTable *offline_params(const Offline *offline) {
    return &offline->settings->table;
}

Controls *offline_controls(Offline *offline) {
    return &offline->controls;
}

Motion offline_motion(const Offline *offline) {
    return offline->motion;
}

void offline_process(Offline *offline, const float *const *inputs, float *const *outputs) {
    const RigSetup *setup = rig_setup(offline->rig);
    offline->motion = timeline_advance(&offline->timeline, offline_params(offline));
    if (offline->frame == 0 && offline->timeline.riders) // a show opens at its own levels
        rig_settle(offline->rig);
    rig_commit_with_orders(offline->rig, 0, 0);
    const float *const *played = rig_process(offline->rig, offline->frame, inputs);
    for (size_t output = 0; output < rig_output_count(offline->rig); output++)
        memcpy(outputs[output], played[output], setup->period_frames * sizeof(float));
    offline->frame += setup->period_frames;
    offline->timeline.now_s = (double)offline->frame / setup->rate_hz;
    loop_advance(offline->controls.loop, offline->timeline.now_s);
}
