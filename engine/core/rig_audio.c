// SPDX-License-Identifier: GPL-3.0-or-later
// One period of a rig. All of this runs on the audio thread.
#include "dsp/base/denormals.h"
#include "dsp/base/thread.h"
#include "dsp/signal/samples.h"
#include "engine/core/rig_parts.h"

#include <math.h>
#include <string.h>

#define GAIN_FADE_S 0.02

static void take_values(Rig *rig, uint64_t start_frame) {
    rig->values_waiting |= latest_take(rig->published);
    const RigValues *newest = latest_value(rig->published);
    if (rig->values_waiting && newest->due_frame <= start_frame) {
        memcpy(rig->values, newest, rig->values_bytes);
        rig->values_waiting = false;
    }
}

static size_t gain_fade_frames(const Rig *rig) {
    return (size_t)(GAIN_FADE_S * rig->setup.rate_hz);
}

static void sanitise(Rig *rig, float *samples) {
    const size_t replaced = samples_sanitise(samples, rig->setup.period_frames);
    if (replaced)
        rig->bad_samples += replaced;
}

static void run_slot(Rig *rig, Slot *slot, uint64_t start_frame) {
    Section *section = &slot->section;
    const size_t frames = rig->setup.period_frames;
    const bool is_source = section->type->kind == KIND_SOURCE;
    float **from = section->reads_outputs ? rig->output_bus : rig->input_bus;
    float **to = is_source ? rig->input_bus : rig->output_bus;
    for (size_t i = 0; i < section->inputs.count; i++) {
        if (section->reads_outputs)
            sanitise(rig, from[section->inputs.index[i]]);
        slot->inputs[i] = from[section->inputs.index[i]];
    }
    for (size_t i = 0; i < section->outputs.count; i++) {
        memset(rig->section_outputs[i], 0, frames * sizeof(float));
        if (section->type->hears_outputs)
            slot->played[i] = rig->previous_output_bus[section->outputs.index[i]];
    }
    const SlotValues *values = slot_values(slot, rig->values);
    ramp_aim(&slot->gain, values->gain, gain_fade_frames(rig));
    ramp_fill(&slot->gain, slot->gains, frames);

    section->type->process(section, &(Block){.frames = frames,
                                             .start_frame = start_frame,
                                             .inputs = slot->inputs,
                                             .outputs = rig->section_outputs,
                                             .values = values->values,
                                             .turn = values->turn,
                                             .gain = slot->gains,
                                             .played = slot->played});

    if (slot->alignment)
        delay_process(slot->alignment, rig->section_outputs, frames);
    for (size_t i = 0; i < section->outputs.count; i++) {
        float *sum = to[section->outputs.index[i]];
        samples_add_weighted(sum, rig->section_outputs[i], slot->gains, frames);
        if (is_source)
            sanitise(rig, sum);
    }
}

static void apply_gain(Rig *rig) {
    ramp_aim(&rig->gain, rig->values->gain, gain_fade_frames(rig));
    if (rig->gain.frames_left == 0 && rig->gain.value == 1)
        return;
    ramp_fill(&rig->gain, rig->gains, rig->setup.period_frames);
    for (size_t output = 0; output < rig->output_count; output++)
        samples_multiply(rig->output_bus[output], rig->gains, rig->setup.period_frames);
}

// Fills period_peaks and returns the largest, silencing what must not leave the rig.
static float inspect_outputs(Rig *rig) {
    const size_t frames = rig->setup.period_frames;
    float largest = 0;
    for (size_t output = 0; output < rig->output_count; output++) {
        float peak = rig->plays[output] ? samples_peak(rig->output_bus[output], frames) : 0;
        if (!isfinite(peak)) { // what stands beside such a sample is no better
            rig->bad_samples += frames;
            peak = 0;
        }
        if (peak == 0)
            memset(rig->output_bus[output], 0, frames * sizeof(float));
        rig->period_peaks[output] = peak;
        largest = peak > largest ? peak : largest;
    }
    return largest;
}

static void limit(Rig *rig) {
    const size_t frames = rig->setup.period_frames;
    memset(rig->gains, 0, frames * sizeof(float));
    for (size_t output = 0; output < rig->output_count; output++)
        samples_raise_peaks(rig->gains, rig->output_bus[output], frames);
    rig_show_limiter_gain(rig, limiter_gains_from_peaks(&rig->limiter, rig->gains, frames));
    for (size_t output = 0; output < rig->output_count; output++)
        limiter_apply(&rig->limiter, rig->output_bus[output], rig->gains, frames);
}

void rig_show_limiter_gain(Rig *rig, float gain) {
    if (gain < atomic_load_explicit(&rig->least_limiter_gain, memory_order_relaxed))
        atomic_store_explicit(&rig->least_limiter_gain, gain, memory_order_relaxed);
}

static void finish_outputs(Rig *rig) {
    apply_gain(rig);
    const float largest = inspect_outputs(rig);
    if (rig->limits && (largest > rig->limiter.ceiling || rig->limiter.gain < 1)) {
        limit(rig);
        inspect_outputs(rig);
    }
    for (size_t output = 0; output < rig->output_count; output++) {
        const float peak = rig->period_peaks[output];
        if (peak > atomic_load_explicit(&rig->peaks[output], memory_order_relaxed))
            atomic_store_explicit(&rig->peaks[output], peak, memory_order_relaxed);
    }
}

const float *const *rig_process(Rig *rig, uint64_t start_frame, const float *const *inputs) {
    const size_t period_bytes = rig->setup.period_frames * sizeof(float);
    const ThreadRole role = thread_enter_role(ROLE_AUDIO);
    denormals_flush();
    atomic_store_explicit(&rig->first_frame, start_frame - rig->processed_frames,
                          memory_order_relaxed);
    rig->processed_frames += rig->setup.period_frames;
    take_values(rig, start_frame);

    for (size_t input = 0; input < rig->input_count; input++) {
        if (inputs[input])
            sanitise(rig, memcpy(rig->input_bus[input], inputs[input], period_bytes));
        else
            memset(rig->input_bus[input], 0, period_bytes);
    }
    float **spare_bus = rig->previous_output_bus;
    rig->previous_output_bus = rig->output_bus;
    rig->output_bus = spare_bus;
    for (size_t output = 0; output < rig->output_count; output++)
        memset(rig->output_bus[output], 0, period_bytes);

    for (size_t i = 0; i < rig->slot_count; i++)
        if (rig->order[i]->section.type->process && !rig->order[i]->bypassed)
            run_slot(rig, rig->order[i], start_frame);
    finish_outputs(rig);

    if (!rig->setup.live || atomic_load_explicit(&rig->freewheeling, memory_order_relaxed))
        for (size_t i = 0; i < rig->slot_count; i++)
            if (rig->slots[i].helper && !rig->slots[i].bypassed)
                helper_work_now(rig->slots[i].helper);
    thread_enter_role(role);
    return (const float *const *)rig->output_bus;
}

const float *const *rig_mixed_inputs(const Rig *rig) {
    return (const float *const *)rig->input_bus;
}
