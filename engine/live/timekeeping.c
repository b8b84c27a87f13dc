// SPDX-License-Identifier: GPL-3.0-or-later
// What a live run does by the audio clock: its script, its shows and glides, and its log.
#include "config/files/user_path.h"
#include "dsp/base/log.h"
#include "engine/live/state.h"
#include "engine/sections/player/player.h"

static bool find_player(void *host, const char *name, PlayerPlace *place) {
    return player_find_place(((const Live *)host)->rig, name, place);
}

static bool open_script(Live *live, Error *error) {
    Script *script = script_read(live->job->script_path,
                                 (ScriptRules){.tables = {&live->settings->table}}, error);
    if (!script)
        return false;
    live->performance =
        performance_create(script, (PerformanceSetup){&live->controls, .live = true});
    script_release(script);
    return live->performance || error_no_memory(error);
}

bool live_open_timekeeping(Live *live, Error *error) {
    const LiveJob *job = live->job;
    live->timeline = (Timeline){find_player, .host = live};
    live->controls.timeline = &live->timeline;
    if (!pace_open(&live->audio.pace, live->controls.loop))
        return error_no_memory(error);
    if (live->role == NODE_FOLLOWER && (job->script_path || job->log_path))
        return error_set(error, "this machine follows another; give --script and --log to that");
    if (job->script_path && !open_script(live, error))
        return false;
    if (!job->log_path)
        return true;
    if (job->record_path && (strcmp(job->log_path, job->record_path) == 0 ||
                             path_is_same_file(job->log_path, job->record_path)))
        return error_set(error, "--log and --record are the same file; give them different names");
    live->log = change_log_open(job->log_path, &job->rig, &live->clock, live->controls.loop, error);
    return live->log != NULL;
}

void live_start_clock(Live *live) {
    const uint64_t frame = live->audio.next_frame;
    const bool is_first = live->clock.rate_hz == 0;
    change_log_tend(live->log, &live->audio.pace, live->rig, frame);
    live->clock =
        (FrameClock){frame, frame_clock_s(&live->clock, frame), rig_setup(live->rig)->rate_hz};
    live->timeline.half_frame_s = 0.5 / live->clock.rate_hz;
    change_log_start(live->log, live->rig, live->settings);
    if (is_first && live->performance)
        performance_start(live->performance, 0, 0);
    live_keep_time(live);
}

static void perform(Live *live) {
    Error error;
    if (!performance_advance(live->performance, &error) && live->refused_lines++ < 5)
        notice("the script goes on without a line: %s", error.text);
}

void live_keep_time(Live *live) {
    Pace *pace = &live->audio.pace;
    const uint64_t frame = live->audio.next_frame;
    bool moves = false;
    if (live->clock.rate_hz > 0) {
        change_log_tend(live->log, pace, live->rig, frame);
        live->timeline.now_s = frame_clock_s(&live->clock, frame);
        if (live->performance)
            perform(live);
        moves = timeline_advance(&live->timeline, &live->settings->table) != MOTION_NONE;
        if (live->performance) {
            performance_overlook(live->performance); // or a cue that it starts would rewind it
            moves |= performance_is_moving(live->performance);
        }
    }
    pace->wanted = moves;
    live_commit(live);
    pace->served_frame = frame;
}

bool live_close_timekeeping(Live *live, Error *error) {
    const uint64_t frame = live->audio.next_frame;
    change_log_tend(live->log, &live->audio.pace, live->rig, frame);
    for (size_t i = 0; live->settings && i < live->settings->table.count; i++)
        live->settings->table.groups[i]->after_write = NULL;
    performance_destroy(live->performance);
    glides_clear(&live->timeline.glides);
    return !live->log ||
           change_log_close(live->log, playout_fade_out_frame(live->audio.playout), frame, error);
}
