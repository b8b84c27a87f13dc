// SPDX-License-Identifier: GPL-3.0-or-later
// A rig's last stage: nothing leaves that is not finite or passes the ceiling.
#include "dsp/base/memory.h"
#include "dsp/signal/samples.h"
#include "engine/core/engine_section.h"
#include "engine/core/rig_parts.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool rig_limiter_create(Rig *rig) {
    const Param *engine = engine_params(rig->settings);
    const RigSetup *setup = &rig->setup;
    rig->limits = engine[ENGINE_LIMITER].number != 0;
    rig->least_limiter_gain = 1;
    rig->lowered_ceiling = INFINITY;
    rig->look_ahead_frames =
        setup->limited_elsewhere ? 0 : engine_look_ahead_frames(rig->settings, setup->rate_hz);
    rig->latency_frames += rig->look_ahead_frames;
    for (LimiterGroup *group = rig->groups; group < rig->groups + LIMITER_GROUPS; group++) {
        group->limiter = limiter_at_rest(engine[ENGINE_CEILING].number, setup->rate_hz);
        group->gains = allocate_aligned(setup->period_frames, sizeof(float));
        group->look_ahead =
            look_ahead_create(rig->output_count, setup->period_frames, rig->look_ahead_frames);
        if (!group->gains || !group->look_ahead)
            return false;
    }
    if (rig->look_ahead_frames)
        rig->look_ahead_delay = delay_create(rig->output_count, rig->look_ahead_frames);
    return rig->look_ahead_delay || !rig->look_ahead_frames;
}

void rig_limiter_destroy(Rig *rig) {
    for (size_t i = 0; i < LIMITER_GROUPS; i++) {
        look_ahead_destroy(rig->groups[i].look_ahead);
        free(rig->groups[i].gains);
    }
    delay_destroy(rig->look_ahead_delay);
}

void rig_lower_ceiling(Rig *rig, double ceiling_db) {
    const float ceiling = limiter_at_rest(ceiling_db, rig->setup.rate_hz).ceiling;
    if (ceiling < rig->lowered_ceiling)
        rig->lowered_ceiling = ceiling;
}

// The rest runs on the audio thread.

float rig_ceiling(const Rig *rig) {
    return rig->limits ? rig->groups[GROUP_DRIVERS].limiter.ceiling : INFINITY;
}

void rig_show_limiter_gain(Rig *rig, float gain) {
    if (gain < atomic_load_explicit(&rig->least_limiter_gain, memory_order_relaxed))
        atomic_store_explicit(&rig->least_limiter_gain, gain, memory_order_relaxed);
}

// Fills period_peaks, silencing what must not leave the rig.
static void inspect_outputs(Rig *rig) {
    const size_t frames = rig->setup.period_frames;
    for (size_t output = 0; output < rig->output_count; output++) {
        float peak = rig->plays[output] ? samples_peak(rig->output_bus[output], frames) : 0;
        if (!isfinite(peak)) { // what stands beside such a sample is no better
            rig->bad_samples += frames;
            peak = 0;
        }
        if (peak == 0)
            memset(rig->output_bus[output], 0, frames * sizeof(float));
        rig->period_peaks[output] = peak;
    }
}

static LimiterGroup *group_of(Rig *rig, size_t output) {
    return &rig->groups[rig->simulated[output] ? GROUP_SIMULATED : GROUP_DRIVERS];
}

// Simulated ears go down with the drivers that they hear, but not the other way round.
static void find_working_groups(Rig *rig) {
    const float lowered = atomic_load_explicit(&rig->lowered_ceiling, memory_order_relaxed);
    LimiterGroup *drivers = &rig->groups[GROUP_DRIVERS], *ears = &rig->groups[GROUP_SIMULATED];
    drivers->works = ears->works = false;
    if (rig->limiter_bypassed || !(rig->limits || isfinite(lowered)))
        return;
    drivers->limiter.ceiling = ears->limiter.ceiling = fminf(ears->limiter.ceiling, lowered);
    bool any_ears = false;
    for (size_t output = 0; output < rig->output_count; output++) {
        LimiterGroup *group = group_of(rig, output);
        group->works |= rig->look_ahead_frames > 0 || group->limiter.gain < 1 ||
                        rig->period_peaks[output] > group->limiter.ceiling;
        any_ears |= group == ears;
    }
    drivers->works &= !rig->setup.limited_elsewhere;
    ears->works |= drivers->works && any_ears;
}

static void raise_peaks(Rig *rig, LimiterGroup *group) {
    for (size_t output = 0; output < rig->output_count; output++)
        if (group_of(rig, output) == group)
            look_ahead_raise_peaks(group->look_ahead, &group->limiter, output, group->gains,
                                   rig->output_bus[output]);
}

static void find_gains(Rig *rig) {
    const size_t frames = rig->setup.period_frames;
    LimiterGroup *drivers = &rig->groups[GROUP_DRIVERS], *ears = &rig->groups[GROUP_SIMULATED];
    memset(drivers->gains, 0, frames * sizeof(float));
    if (drivers->works)
        raise_peaks(rig, drivers);
    if (ears->works) {
        memcpy(ears->gains, drivers->gains, frames * sizeof(float));
        raise_peaks(rig, ears);
    }
    for (LimiterGroup *group = rig->groups; group < rig->groups + LIMITER_GROUPS; group++)
        if (group->works)
            rig_show_limiter_gain(
                rig, look_ahead_gains(group->look_ahead, &group->limiter, group->gains));
}

void rig_limit_outputs(Rig *rig) {
    const size_t frames = rig->setup.period_frames;
    inspect_outputs(rig);
    find_working_groups(rig);
    const bool works = rig->groups[GROUP_DRIVERS].works || rig->groups[GROUP_SIMULATED].works;
    if (works)
        find_gains(rig);
    if (rig->look_ahead_delay)
        delay_process(rig->look_ahead_delay, rig->output_bus, frames);
    for (size_t output = 0; works && output < rig->output_count; output++) {
        const LimiterGroup *group = group_of(rig, output);
        if (group->works)
            limiter_apply(&group->limiter, rig->output_bus[output], group->gains, frames);
    }
    if (works)
        inspect_outputs(rig);

    for (size_t output = 0; output < rig->output_count; output++) {
        const float peak = rig->period_peaks[output];
        if (peak > atomic_load_explicit(&rig->peaks[output], memory_order_relaxed))
            atomic_store_explicit(&rig->peaks[output], peak, memory_order_relaxed);
    }
}
