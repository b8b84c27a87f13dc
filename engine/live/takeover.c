// SPDX-License-Identifier: GPL-3.0-or-later
// Putting a rig in the place of the one that plays, and clearing the old ones away.
#include "engine/core/engine_section.h"
#include "engine/core/orders.h"
#include "engine/core/overlap.h"
#include "engine/core/rig_settle.h"
#include "engine/live/carry.h"
#include "engine/live/state.h"

#include <stdlib.h>

// The old rig is heard until the new one has warmed up, so it obeys at once whatever is quieter.
static void quieten(const Stage *stage, const Settings *settings) {
    const Param *engine = engine_params(settings);
    if (engine[ENGINE_LIMITER].number != 0 && !rig_setup(stage->rig)->limited_elsewhere)
        rig_lower_ceiling(stage->rig, engine[ENGINE_CEILING].number);
    carry_quieter_levels(stage->settings, settings);
}

static void carry_to_outgoing(const Live *live) {
    for (const Stage *stage = live->outgoing; stage; stage = stage->next)
        if (stage->write_counts)
            carry_later_writes(stage->settings, live->settings, stage->write_counts);
        else // memory has run out
            carry_quieter_levels(stage->settings, live->settings);
}

// The stage now holds what was in force.
static void swap(Live *live, Stage *stage) {
    Settings *settings = stage->settings;
    Rig *rig = stage->rig;
    stage->settings = live->settings;
    stage->rig = live->rig;
    live->settings = settings;
    live->rig = rig;
}

bool live_put_in_force(Live *live, Stage *stage, Error *error) {
    // The last step that can fail, and the first with any effect.
    if (live->role != NODE_FOLLOWER && !services_follow(live->services, stage->settings, error)) {
        live->controls.table = &live->settings->table;
        return false;
    }
    carry_to_outgoing(live);
    rig_take_over(stage->rig, live->rig);
    carry_later_writes(stage->settings, live->settings, stage->write_counts);
    carry_engine_readings(stage->settings, live->settings);
    rig_settle(stage->rig);

    swap(live, stage);
    live->controls.table = &live->settings->table;
    live->controls.generation++;
    live_bind_engine(live);
    change_log_follow(live->log, live->settings, stage->settings);
    if (stage->rig) {
        stage->next = live->outgoing;
        live->outgoing = stage;
    } else {
        live_retire(live, stage);
    }
    for (Stage *old = live->outgoing; old; old = old->next) {
        quieten(old, live->settings);
        free(old->write_counts);
        old->write_counts = carry_count_writes(live->settings);
    }
    rig_set_overlapping(live->rig, live->outgoing != NULL);
    playout_offer(live->audio.playout, live->rig);
    if (live->relay)
        relay_start_afresh(live->relay);
    live->ports_stale = live->memory_stale = true;
    return true;
}

void live_commit(Live *live) {
    uint64_t due_frame = 0;
    if (!live->rig ||
        (live->relay && !relay_exchange(live->relay, &live->settings->table, &due_frame)))
        return;
    const uint64_t stamp = change_log_stamp(live->log);
    rig_commit_with_orders(live->rig, due_frame, stamp);
    carry_to_outgoing(live);
    for (const Stage *stage = live->outgoing; stage; stage = stage->next)
        rig_commit_with_orders(stage->rig, due_frame, stamp);
}

void live_retire(Live *live, Stage *stage) {
    stage->next = live->retired;
    live->retired = stage;
}

static void destroy_stage(void *context) {
    const Stage *stage = context;
    rig_destroy(stage->rig);
    settings_destroy(stage->settings);
}

static void on_stage_destroyed(void *context) {
    Stage *stage = context;
    stage->live->memory_stale = true;
    free(stage->write_counts);
    free(stage);
}

static bool is_read_by_builder(const Live *live, const Rig *rig) {
    for (size_t i = 0; rig && i < BUILDER_COUNT; i++)
        if (live->building[i] && live->building[i]->setup.previous == rig)
            return true;
    return false;
}

static void retire_unheard(Live *live) {
    if (!live->audio_runs)
        playout_reset(live->audio.playout, live->rig);
    for (Stage **link = &live->outgoing; *link;) {
        Stage *stage = *link;
        if (playout_uses(live->audio.playout, stage->rig)) {
            link = &stage->next;
        } else {
            *link = stage->next;
            live_retire(live, stage);
        }
    }
    if (!live->outgoing && live->rig)
        rig_set_overlapping(live->rig, false);
}

static void renew_memory_lock(void *context) {
    memory_lock_renew(&((Live *)context)->memory);
}

static void on_memory_locked(void *context) {
    ((Live *)context)->memory_errand_out = false;
}

void live_clear_away(Live *live) {
    if (live->outgoing)
        retire_unheard(live);
    for (Stage **link = &live->retired; *link;) {
        Stage *stage = *link;
        if (is_read_by_builder(live, stage->rig)) {
            link = &stage->next;
        } else {
            *link = stage->next;
            stage->errand = (Errand){destroy_stage, on_stage_destroyed, .context = stage};
            worker_post(live->janitor, &stage->errand);
        }
    }
    if (live->memory_stale && !live->memory_errand_out && !live->stopping) {
        live->memory_stale = false;
        live->memory_errand_out = true;
        live->memory_errand = (Errand){renew_memory_lock, on_memory_locked, .context = live};
        worker_post(live->janitor, &live->memory_errand);
    }
}
