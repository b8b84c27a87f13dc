// SPDX-License-Identifier: GPL-3.0-or-later
// Building rigs, and putting them in the place of the one that plays.
#include "config/files/user_path.h"
#include "dsp/base/log.h"
#include "engine/core/engine_section.h"
#include "engine/live/state.h"

#include <stdio.h>
#include <string.h>

// Good enough to validate a rig before there is a server.
#define ASSUMED_RATE_HZ 48000
#define ASSUMED_PERIOD_FRAMES 256

static RigSetup wanted_setup(const Live *live) {
    RigSetup setup = {.rate_hz = ASSUMED_RATE_HZ,
                      .period_frames = ASSUMED_PERIOD_FRAMES,
                      .live = true,
                      .share = live->job->share,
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

void live_finish_takeover(Live *live) {
    if (!live->outgoing_rig)
        return;
    if (!live->client || !live_client_status(live->client).active)
        playout_reset(live->audio.playout, live->rig);
    if (!playout_has_taken_over(live->audio.playout, live->rig))
        return;
    rig_destroy(live->outgoing_rig);
    settings_destroy(live->outgoing_settings);
    live->outgoing_rig = NULL;
    live->outgoing_settings = NULL;
    memory_lock_renew(&live->memory);
}

static void hand_over(Live *live, Rig *rig) {
    live->outgoing_rig = live->rig;
    live->rig = rig;
    memory_lock_renew(&live->memory);
    playout_offer(live->audio.playout, rig);
    live_finish_takeover(live);
}

bool live_rebuild(Live *live, Error *error) {
    const RigSetup setup = wanted_setup(live);
    Rig *rig = rig_create(live->settings, &setup, error);
    if (rig)
        hand_over(live, rig);
    return rig != NULL;
}

bool live_put_in_force(Live *live, Settings *settings, const Rig *rig, Error *error) {
    live->controls.table = &settings->table;
    live->controls.generation++;
    return (live->role == NODE_FOLLOWER || services_follow(live->services, settings, error)) &&
           (!live->client || live_client_attach(live->client, settings, rig, live->link, error));
}

static void carry_engine_readings(Settings *to, const Settings *from) {
    for (size_t i = 0; i < ENGINE_PARAM_COUNT; i++)
        if (engine_params(to)[i].spec->access == PARAM_READING)
            param_report_like(&engine_params(to)[i], &engine_params(from)[i]);
}

bool live_reload(Live *live, Error *error) {
    Settings *settings = settings_read(&live->job->rig, error);
    if (!settings)
        return false;
    settings_carry_live_values(settings, live->settings);
    carry_engine_readings(settings, live->settings);
    const RigSetup setup = wanted_setup(live);
    Rig *rig = rig_create(settings, &setup, error);
    bool good = rig && (live->role == NODE_ALONE ||
                        nodes_check_reload(settings, rig, live->settings, live->rig, error));
    if (good && !live_put_in_force(live, settings, rig, error)) {
        Error second;
        if (!live_put_in_force(live, live->settings, live->rig, &second))
            notice("%s", second.text);
        good = false;
    }
    if (!good) {
        rig_destroy(rig);
        settings_destroy(settings);
        return false;
    }
    live->outgoing_settings = live->settings;
    live->settings = settings;
    live_bind_engine(live);
    hand_over(live, rig);
    if (live->relay)
        relay_start_afresh(live->relay);
    return true;
}

void live_commit(Live *live) {
    uint64_t due_frame = 0;
    if (live->relay && !relay_exchange(live->relay, &live->settings->table, &due_frame))
        return;
    rig_commit(live->rig, due_frame);
    if (live->outgoing_settings) // the old rig is still heard, and must obey a mute at once
        settings_carry_live_values(live->outgoing_settings, live->settings);
    if (live->outgoing_rig)
        rig_commit(live->outgoing_rig, due_frame);
}

void live_close_recorder(Live *live) {
    if (live->recorder && !recorder_close(live->recorder, &live->recording_failure))
        live->recording_failed = true;
    live->recorder = NULL;
}

// A file has one rate, so at another the recording goes on in NAME-2.wav.
static bool open_recorder(Live *live, Error *error) {
    const char *path = live->job->record_path;
    const double rate_hz = rig_setup(live->rig)->rate_hz;
    if (!path || rate_hz == live->recording_rate_hz)
        return true;
    live_close_recorder(live);
    live->recording_rate_hz = rate_hz;
    char numbered[4200];
    if (++live->recordings > 1) {
        const char *extension = path_extension(path);
        const int stem_bytes = (int)(strlen(path) - strlen(extension)) - (extension[0] != '\0');
        snprintf(numbered, sizeof numbered, "%.*s-%u%s", stem_bytes, path, live->recordings,
                 path + stem_bytes);
        path = numbered;
        notice("the recording goes on in %s at %.0f Hz", path, rate_hz);
    }
    const LiveJob *job = live->job;
    const ChannelList *chosen = job->recorded_outputs ? job->recorded_outputs : job->share;
    const ChannelList outputs =
        chosen ? *chosen : param_channels_or_first(&(Param){0}, rig_output_count(live->rig));
    live->recorder = recorder_open(path, &outputs, rate_hz, error);
    if (live->recorder || live->recordings == 1)
        return live->recorder != NULL;
    notice("%s", error->text); // no reason to fall silent
    live->recording_failed = true;
    live->recording_failure = *error;
    return true;
}

static bool open_link(Live *live, Error *error) {
    if (live->role == NODE_ALONE)
        return true;
    live->link =
        link_create(live->role, live_client_jack(live->client), live->settings, live->rig, error);
    if (!live->link)
        return false;
    live->relay = relay_create(live->link, live->controls.loop);
    return live->relay || error_no_memory(error);
}

bool live_join_server(Live *live, Error *error) {
    const RigSetup wanted = wanted_setup(live);
    const RigSetup *built = live->rig ? rig_setup(live->rig) : NULL;
    const bool suits = built && built->rate_hz == wanted.rate_hz &&
                       built->period_frames == wanted.period_frames &&
                       built->audio_priority == wanted.audio_priority;
    if (!suits && !live_rebuild(live, error))
        return false;
    playout_reset(live->audio.playout, live->rig);
    return open_link(live, error) && live_put_in_force(live, live->settings, live->rig, error) &&
           open_recorder(live, error) &&
           live_client_activate(live->client, live->recorder, live->link, error);
}

void live_leave_server(Live *live) {
    live_client_close(live->client);
    relay_destroy(live->relay);
    link_destroy(live->link);
    live->client = NULL;
    live->relay = NULL;
    live->link = NULL;
    live->xruns_seen = live->cycles_seen = 0;
    live->announced = false;
    live_finish_takeover(live);
}
