// SPDX-License-Identifier: GPL-3.0-or-later
// The limiter is given the signals times the coming gain, which is then divided out again.
#include "engine/sections/array/cone_guard.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "dsp/signal/delay.h"
#include "dsp/signal/excursion_limiter.h"
#include "dsp/signal/samples.h"
#include "engine/core/rig.h"
#include "engine/sections/array/geometry.h"

#include <stdatomic.h>
#include <stdlib.h>

// The assumed gain falls slowly and never to 0, so that dividing by it cannot blow up what rings.
static const double GAIN_FALL_DB_PER_S = 120, LEAST_GAIN = 1e-6;
// From this share of the ceiling on, the rig's limiter is expected to step in.
static const float HOT_SHARE = 0.7F;
static const double HOT_HOLD_S = 0.06;
static const double METER_FALL_DB_PER_S = 60;

struct ConeGuard {
    Section *array;
    size_t drivers, hot_frames_left;
    ExcursionLimiter *limiter;
    Delay *delay; // of the assumed gain, and of the subwoofer
    double assumed_gain, fall_factor;
    float **gains; // [frame] twice: assumed now, and for the frames that leave the limiter
    _Atomic float least_bass_gain, most_travel_mm;
};

static const size_t NEEDED_KEYS[] = {ARRAY_FULL_SCALE_EXCURSION_MM, ARRAY_RESONANCE_HZ};

static bool check_keys(const Param *params, Error *error) {
    for (size_t i = 0; i < COUNT_OF(NEEDED_KEYS); i++)
        if (!params[NEEDED_KEYS[i]].written)
            return param_error(&params[ARRAY_MAX_EXCURSION_MM], error,
                               "the cones cannot be modelled without %s; add it",
                               params[NEEDED_KEYS[i]].spec->name);
    return true;
}

ConeGuard *cone_guard_create(Section *array, Error *error) {
    const Param *params = array->params;
    if (!check_keys(params, error))
        return NULL;
    const Cone cone = {params[ARRAY_RESONANCE_HZ].number, params[ARRAY_RESONANCE_Q].number,
                       params[ARRAY_FULL_SCALE_EXCURSION_MM].number,
                       params[ARRAY_MAX_EXCURSION_MM].number};
    array->look_ahead_frames = excursion_limiter_latency_frames(array->rate_hz);
    ConeGuard *guard = allocate_aligned(1, sizeof *guard);
    if (guard) {
        guard->array = array;
        guard->drivers = array->outputs.count - array->port_outputs;
        guard->limiter =
            excursion_limiter_create(&cone, guard->drivers, array->rate_hz, array->period_frames);
        guard->delay = delay_create(2, array->look_ahead_frames);
        guard->fall_factor = gain_from_db(-GAIN_FALL_DB_PER_S / array->rate_hz);
        guard->gains = allocate_channels(2, array->period_frames);
        guard->least_bass_gain = 1;
        if (guard->limiter && guard->delay && guard->gains)
            return guard;
    }
    cone_guard_destroy(guard);
    error_no_memory(error);
    return NULL;
}

void cone_guard_destroy(ConeGuard *guard) {
    if (!guard)
        return;
    excursion_limiter_destroy(guard->limiter);
    delay_destroy(guard->delay);
    free(guard->gains);
    free(guard);
}

static void scale_drivers(const ConeGuard *guard, const Block *block, const float *gains) {
    for (size_t driver = 0; driver < guard->drivers; driver++)
        samples_multiply(block->outputs[driver], gains, block->frames);
}

// The subwoofer counts too, as the rig's limiter turns all outputs down together.
static bool is_hot(ConeGuard *guard, const Block *block, const float *gains) {
    float peak = 0;
    for (size_t output = 0; output < guard->array->outputs.count; output++)
        peak = fmaxf(peak, samples_peak(block->outputs[output], block->frames));
    guard->hot_frames_left -= min_size(guard->hot_frames_left, block->frames);
    if (peak * samples_peak(gains, block->frames) > HOT_SHARE * rig_ceiling(guard->array->rig))
        guard->hot_frames_left = (size_t)(HOT_HOLD_S * guard->array->rate_hz);
    return guard->hot_frames_left > 0;
}

void cone_guard_process(ConeGuard *guard, const Block *block) {
    float *now = guard->gains[0], *then = guard->gains[1];
    for (size_t frame = 0; frame < block->frames; frame++) {
        const double coming = (double)block->gain[frame] * block->output_gain[frame];
        guard->assumed_gain =
            fmax(fmax(coming, LEAST_GAIN), guard->assumed_gain * guard->fall_factor);
        now[frame] = then[frame] = (float)guard->assumed_gain;
    }
    const bool hot = is_hot(guard, block, now);
    float *subwoofer = guard->array->port_outputs ? block->outputs[guard->drivers] : NULL;
    delay_process(guard->delay, (float *const[]){then, subwoofer}, block->frames);
    if (rig_limiters_bypassed(guard->array->rig)) {
        excursion_limiter_bypass(guard->limiter, block->outputs, block->frames);
        return;
    }

    scale_drivers(guard, block, now);
    const ExcursionReport report =
        excursion_limiter_process(guard->limiter, block->outputs, block->frames, hot);
    // A rising gain must wait for the frames that were limited for it.
    for (size_t frame = 0; frame < block->frames; frame++)
        now[frame] = 1 / fmaxf(now[frame], then[frame]);
    scale_drivers(guard, block, now);

    if (report.bass_gain < atomic_load_explicit(&guard->least_bass_gain, memory_order_relaxed))
        atomic_store_explicit(&guard->least_bass_gain, (float)report.bass_gain,
                              memory_order_relaxed);
    if (report.travel_mm > atomic_load_explicit(&guard->most_travel_mm, memory_order_relaxed))
        atomic_store_explicit(&guard->most_travel_mm, (float)report.travel_mm,
                              memory_order_relaxed);
}

// Slowed like the other meters, as a long period leaves some polls with nothing new.
void cone_guard_report(ConeGuard *guard) {
    Param *gain_db = &guard->array->params[ARRAY_EXCURSION_DB];
    Param *travel_mm = &guard->array->params[ARRAY_EXCURSION_MM];
    const double step_db = METER_FALL_DB_PER_S * RIG_POLL_INTERVAL_S;
    const double least_db = db_from_gain(atomic_exchange(&guard->least_bass_gain, 1));
    param_report(gain_db,
                 clamp(fmin(least_db, gain_db->number + step_db), gain_db->spec->minimum, 0));
    const double most_mm = fmax(atomic_exchange(&guard->most_travel_mm, 0),
                                travel_mm->number * gain_from_db(-step_db));
    param_report(travel_mm, floor(1000 * most_mm) / 1000);
}
