// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/playout.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"
#include "engine/core/edge_fade.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define CATCH_UP_S 0.03 // for the rig's gains to reach what was set while no periods came
#define LONGEST_WARM_UP_S 3.0

struct Playout {
    // A rig moves from left to right, and is in the next before it leaves the last.
    _Atomic(Rig *) offered, incoming, current;
    atomic_bool fading_out, faded_out, at_full_level, interrupted;
    _Atomic uint64_t fade_out_frame;

    // Audio thread.
    size_t warm_up_frames_left, silent_frames_left;
    Ramp level, incoming_share;
    float current_gains[MAX_PERIOD_FRAMES], incoming_gains[MAX_PERIOD_FRAMES];
};

Playout *playout_create(void) {
    return allocate_aligned(1, sizeof(Playout));
}

void playout_destroy(Playout *playout) {
    free(playout);
}

void playout_reset(Playout *playout, Rig *rig) {
    playout->offered = playout->incoming = NULL;
    playout->current = rig;
    playout->level = ramp_resting_at(0);
    playout->at_full_level = false;
}

void playout_offer(Playout *playout, Rig *rig) {
    playout->offered = rig;
}

bool playout_uses(const Playout *playout, const Rig *rig) {
    return playout->offered == rig || playout->incoming == rig || playout->current == rig;
}

bool playout_is_heard(const Playout *playout, const Rig *rig) {
    return playout->current == rig;
}

void playout_fade_in_again(Playout *playout) {
    playout->interrupted = true;
}

bool playout_is_at_full_level(const Playout *playout) {
    return playout->at_full_level;
}

void playout_fade_out(Playout *playout) {
    playout->fading_out = true;
}

bool playout_has_faded_out(const Playout *playout) {
    return playout->faded_out;
}

uint64_t playout_fade_out_frame(const Playout *playout) {
    return playout->fade_out_frame;
}

static bool suits(const Rig *rig, const Cycle *cycle) {
    return rig_setup(rig)->period_frames == cycle->frames;
}

static size_t fade_frames(const Rig *rig) {
    return (size_t)(EDGE_FADE_IN_S * rig_setup(rig)->rate_hz);
}

static void take_offer(Playout *playout) {
    Rig *rig = playout->offered;
    if (!rig || (playout->incoming && playout->incoming_share.value > 0))
        return;
    playout->incoming = rig;
    if (!atomic_compare_exchange_strong(&playout->offered, &rig, NULL)) {
        playout->incoming = NULL; // replaced just now, and perhaps destroyed
        return;
    }
    playout->incoming_share = ramp_resting_at(0);
    playout->warm_up_frames_left =
        rig_latency_frames(rig) +
        min_size(rig_tail_frames(rig), (size_t)(LONGEST_WARM_UP_S * rig_setup(rig)->rate_hz));
}

// After this the audio thread must not touch the old rig again.
static void take_over(Playout *playout) {
    playout->current = playout->incoming;
    playout->incoming = NULL;
}

static void add_rig(Rig *rig, const float *gains, const Cycle *cycle) {
    rig_set_freewheeling(rig, cycle->freewheeling);
    const float *const *played = rig_process(rig, cycle->start_frame, cycle->inputs);
    for (size_t i = 0; i < min_size(rig_output_count(rig), cycle->output_count); i++)
        if (cycle->outputs[i])
            samples_add_weighted(cycle->outputs[i], played[i], gains, cycle->frames);
}

// Splits current_gains between the two rigs.
static void share_gains(Playout *playout, size_t frames) {
    if (playout->warm_up_frames_left == 0)
        ramp_aim(&playout->incoming_share, 1, fade_frames(playout->incoming));
    playout->warm_up_frames_left -= min_size(playout->warm_up_frames_left, frames);
    edge_fade_fill(&playout->incoming_share, playout->incoming_gains, frames);
    for (size_t i = 0; i < frames; i++) {
        playout->incoming_gains[i] *= playout->current_gains[i];
        playout->current_gains[i] -= playout->incoming_gains[i];
    }
}

static void aim_level(Playout *playout, bool fading_out, double rate_hz, size_t frames) {
    if (playout->interrupted) {
        playout->interrupted = false;
        playout->level = ramp_resting_at(0);
        playout->silent_frames_left = (size_t)(CATCH_UP_S * rate_hz);
    }
    const bool wanted = !fading_out && playout->silent_frames_left == 0;
    playout->silent_frames_left -= min_size(playout->silent_frames_left, frames);
    ramp_aim(&playout->level, wanted,
             (size_t)((wanted ? EDGE_FADE_IN_S : EDGE_FADE_OUT_S) * rate_hz));
}

Rig *playout_process(Playout *playout, const Cycle *cycle) {
    for (size_t i = 0; i < cycle->output_count; i++)
        if (cycle->outputs[i])
            memset(cycle->outputs[i], 0, cycle->frames * sizeof(float));
    take_offer(playout);
    if (playout->incoming &&
        (!suits(playout->current, cycle) || !suits(playout->incoming, cycle))) {
        playout->level = ramp_resting_at(0);
        take_over(playout);
    }
    Rig *rig = playout->current;
    const bool fading_out = playout->fading_out;
    if (fading_out && playout->fade_out_frame == 0)
        playout->fade_out_frame = cycle->start_frame;
    playout->faded_out = fading_out && playout->level.value == 0;
    if (suits(rig, cycle)) {
        aim_level(playout, fading_out, rig_setup(rig)->rate_hz, cycle->frames);
        edge_fade_fill(&playout->level, playout->current_gains, cycle->frames);
        if (playout->incoming) {
            share_gains(playout, cycle->frames);
            add_rig(playout->incoming, playout->incoming_gains, cycle);
        }
        add_rig(rig, playout->current_gains, cycle);
        if (playout->incoming && playout->incoming_share.value == 1)
            take_over(playout);
        rig = playout->current;
    } else {
        playout->level = ramp_resting_at(0);
        rig = NULL;
    }
    playout->at_full_level = playout->level.value == 1;
    return rig;
}
