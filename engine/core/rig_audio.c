// SPDX-License-Identifier: GPL-3.0-or-later
// One period of a rig. All of this runs on the audio thread.
#include "dsp/base/denormals.h"
#include "dsp/base/thread.h"
#include "dsp/math/lanes.h"
#include "dsp/signal/samples.h"
#include "engine/core/rig_parts.h"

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

static void clear(const Rig *rig, float *const *channels, size_t count) {
    for (size_t i = 0; i < count; i++)
        memset(channels[i], 0, rig->setup.period_frames * sizeof(float));
}

static void gather_inputs(Rig *rig, Slot *slot) {
    const Section *section = &slot->section;
    const size_t frames = rig->setup.period_frames;
    for (size_t i = 0; section->reads_outputs && i < section->inputs.count; i++) {
        sanitise(rig, rig->output_bus[section->inputs.index[i]]);
        slot->inputs[i] = rig->output_bus[section->inputs.index[i]];
    }
    for (size_t i = 0; i < slot->feed_count; i++) {
        const Feed *feed = &slot->feeds[i];
        const bool first = i == 0 || feed[-1].input != feed->input;
        float *copy = first ? slot->sums[feed->input] : rig->section_outputs[0];
        if (first || feed->alignment)
            memcpy(copy, feed->samples, frames * sizeof(float));
        if (feed->alignment)
            delay_process(feed->alignment, &copy, frames);
        if (!first)
            lanes_add_scaled(slot->sums[feed->input], feed->alignment ? copy : feed->samples, 1,
                             frames);
    }
    for (size_t i = 0; section->type->hears_outputs && i < section->outputs.count; i++)
        slot->played[i] = slot->last_sent ? slot->last_sent[i]
                                          : rig->previous_output_bus[section->outputs.index[i]];
}

static void add_to_input(Rig *rig, size_t input, const float *samples, const float *gains) {
    samples_add_weighted(rig->input_bus[input], samples, gains, rig->setup.period_frames);
    sanitise(rig, rig->input_bus[input]);
}

static void deliver_source(Rig *rig, const Slot *slot, float *const *outputs) {
    for (size_t i = 0; i < slot->section.outputs.count; i++) {
        if (slot->reaches_ports)
            add_to_input(rig, slot->section.outputs.index[i], outputs[i], slot->gains);
        if (slot->named)
            add_to_input(rig, slot->first_hidden_input + i, outputs[i], slot->gains);
    }
}

// To its array, or to the rig's outputs.
static void deliver(Rig *rig, const Slot *slot, float *const *outputs) {
    const Section *section = &slot->section;
    const size_t frames = rig->setup.period_frames, count = section->outputs.count;
    const size_t first = section->array ? 0 : slot_first_port_output(slot);
    if (slot->alignment && slot->outputs) { // other sections need them without that delay
        for (size_t i = first; i < count; i++)
            memcpy(rig->section_outputs[i], outputs[i], frames * sizeof(float));
        outputs = rig->section_outputs;
    }
    if (slot->alignment)
        delay_process(slot->alignment, outputs + first, frames);
    for (size_t i = first; i < count; i++) {
        float *sum = section->array ? slot_outlet(slot)->outputs[i]
                                    : rig->output_bus[section->outputs.index[i]];
        samples_add_weighted(sum, outputs[i], slot->gains, frames);
    }
}

static void run_slot(Rig *rig, Slot *slot, uint64_t start_frame) {
    Section *section = &slot->section;
    const size_t frames = rig->setup.period_frames;
    float *const *outputs = slot->outputs ? slot->outputs : rig->section_outputs;
    gather_inputs(rig, slot);
    if (!slot->outputs)
        clear(rig, outputs, section->outputs.count);

    const SlotValues *values = slot_values(slot, rig->values);
    ramp_aim(&slot->gain, values->gain, gain_fade_frames(rig));
    const bool at_unity = slot->gain.frames_left == 0 && slot->gain.value == 1;
    ramp_fill(&slot->gain, slot->gains, frames);
    section->type->process(section,
                           &(Block){.frames = frames,
                                    .start_frame = start_frame,
                                    .inputs = rig->probed == slot ? rig->probe : slot->inputs,
                                    .outputs = outputs,
                                    .values = values->values,
                                    .turn = values->turn,
                                    .gain = slot->gains,
                                    .output_gain = rig->gains,
                                    .played = slot->played});
    if (section->type->kind == KIND_SOURCE) {
        deliver_source(rig, slot, outputs);
        return;
    }
    if (section->array || !slot->before_probed)
        deliver(rig, slot, outputs);
    for (size_t i = 0; (slot->named || rig->probed) && i < section->outputs.count; i++) {
        if (!at_unity)
            samples_multiply(outputs[i], slot->gains, frames);
        sanitise(rig, outputs[i]);
    }
}

// For a section whose outputs go to others: they count as played, with the gains that follow.
static void keep_what_was_sent(const Rig *rig, const Slot *slot) {
    const size_t frames = rig->setup.period_frames;
    const LimiterGroup *drivers = &rig->groups[GROUP_DRIVERS];
    for (size_t i = 0; slot->last_sent && i < slot->section.outputs.count; i++) {
        lanes_multiply(slot->last_sent[i], slot_outlet(slot)->outputs[i], rig->gains, frames);
        if (drivers->works)
            samples_multiply(slot->last_sent[i], drivers->gains, frames);
    }
}

static void run_sections(Rig *rig, uint64_t start_frame) {
    const size_t frames = rig->setup.period_frames;
    ramp_aim(&rig->gain, rig->values->gain, gain_fade_frames(rig));
    const bool at_unity = rig->gain.frames_left == 0 && rig->gain.value == 1;
    ramp_fill(&rig->gain, rig->gains, frames);

    for (size_t i = 0; i < rig->slot_count; i++)
        if (rig->slots[i].outputs)
            clear(rig, rig->slots[i].outputs, rig->slots[i].section.outputs.count);
    for (size_t i = 0; i < rig->slot_count; i++)
        if (rig->order[i]->section.type->process && !rig->order[i]->bypassed)
            run_slot(rig, rig->order[i], start_frame);

    for (size_t output = 0; !at_unity && output < rig->output_count; output++)
        samples_multiply(rig->output_bus[output], rig->gains, frames);
    rig_limit_outputs(rig);
    for (size_t i = 0; i < rig->slot_count; i++)
        keep_what_was_sent(rig, &rig->slots[i]);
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
    clear(rig, rig->output_bus, rig->output_count);
    clear(rig, rig->input_bus + rig->input_count, rig->hidden_input_count);
    run_sections(rig, start_frame);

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
