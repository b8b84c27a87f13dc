// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/responses.h"

#include "dsp/math/units.h"
#include "dsp/signal/samples.h"
#include "engine/core/rig_parts.h"

static const float *const silence[MAX_CHANNELS];

static bool is_silent(const Rig *rig, const float *const *outputs, size_t count) {
    for (size_t output = 0; output < count; output++)
        if (samples_peak(outputs[output], rig->setup.period_frames) > 0)
            return false;
    return true;
}

// One period, into the rig or into the probed section.
static const float *const *play(Rig *rig, const float *const *inputs) {
    if (!rig->probed)
        return rig_process(rig, rig->processed_frames, inputs);
    rig->probe = inputs;
    rig_process(rig, rig->processed_frames, silence);
    const Slot *outlet = slot_outlet(rig->probed);
    return (const float *const *)(outlet->outputs ? outlet->outputs : rig->section_outputs);
}

static bool keep_period(const Rig *rig, FilterMatrix *responses, size_t input, long first_tap,
                        size_t taps, const float *const *outputs) {
    const size_t frames = rig->setup.period_frames;
    for (size_t output = 0; output < responses->outputs; output++) {
        if (samples_peak(outputs[output], frames) == 0)
            continue;
        float *samples = filter_matrix_extend(responses, input, output, taps);
        if (!samples)
            return false;
        for (long i = 0, tap = first_tap; i < (long)frames; i++, tap++)
            if (tap >= 0 && tap < (long)taps)
                samples[tap] = outputs[output][i];
    }
    return true;
}

static bool play_impulses(Rig *rig, FilterMatrix *responses, size_t latency_frames, size_t taps) {
    static const float impulse[MAX_PERIOD_FRAMES] = {1}, rest[MAX_PERIOD_FRAMES];
    const size_t period_frames = rig->setup.period_frames, end_frame = latency_frames + taps;
    const float *inputs[MAX_CHANNELS];
    for (size_t input = 0; input < MAX_CHANNELS; input++)
        inputs[input] = rest;
    for (size_t input = 0; input < responses->inputs; input++) {
        for (size_t frame = 0; frame < end_frame; frame += period_frames) {
            inputs[input] = frame == 0 ? impulse : rest;
            if (!keep_period(rig, responses, input, (long)frame - (long)latency_frames, taps,
                             play(rig, inputs)))
                return false;
        }
        // Rounding noise outlasts the tail by up to a partition, and must not pass for the next
        // response.
        inputs[input] = rest;
        for (size_t frame = 0; frame < 2 * (end_frame + MAX_PERIOD_FRAMES); frame += period_frames)
            if (is_silent(rig, play(rig, inputs), responses->outputs))
                break;
    }
    return true;
}

// With the slots bypassed as they are, which it undoes.
static FilterMatrix *measure(Rig *rig, size_t inputs, size_t outputs, size_t latency_frames,
                             size_t tail_frames, Error *error) {
    FilterMatrix *responses = filter_matrix_create(inputs, outputs, 0, rig->setup.rate_hz);
    rig->limiter_bypassed = true;
    if (!responses || !play_impulses(rig, responses, latency_frames, tail_frames + 1)) {
        filter_matrix_destroy(responses);
        responses = error_null(error, "out of memory");
    }
    rig->limiter_bypassed = false;
    rig->probed = NULL;
    for (size_t i = 0; i < rig->slot_count; i++)
        rig->slots[i].bypassed = false;
    return responses;
}

// What the section hears is kept, but not sent to the ports; what hears it is kept whole. A room
// that listens to the outputs is no part of another section's path.
static void bypass_all_but(Rig *rig, Slot *only) {
    for (size_t i = 0; i < rig->slot_count; i++) {
        Slot *slot = rig->order[i];
        slot->bypassed = slot != only;
        for (size_t k = 0; !slot->section.reads_outputs && k < slot->source_count; k++)
            slot->bypassed &= slot->sources[k]->bypassed;
    }
    only->before_probed = true;
    for (size_t i = rig->slot_count; i-- > 0;) {
        const Slot *slot = rig->order[i];
        const bool passes_on = slot->before_probed && !slot->section.reads_outputs;
        for (size_t k = 0; passes_on && k < slot->source_count; k++) {
            slot->sources[k]->before_probed = true;
            slot->sources[k]->bypassed = false;
        }
    }
    only->before_probed = false;
}

FilterMatrix *rig_responses(Rig *rig, const char *section_name, Error *error) {
    Section *only = section_name ? rig_find_section(rig, section_name) : NULL;
    if (section_name && !only)
        return error_null(error, "%s has no processor named \"%s\"", rig->settings->path,
                          section_name);
    if (only)
        bypass_all_but(rig, slot_of(only));
    for (size_t i = 0; i < rig->slot_count; i++)
        rig->slots[i].bypassed |= rig->slots[i].section.type->kind == KIND_SOURCE;

    const size_t hidden_count = rig->hidden_input_count;
    rig->input_count += hidden_count;
    rig->hidden_input_count = 0;
    FilterMatrix *responses = measure(rig, rig->input_count, rig->output_count, rig->latency_frames,
                                      rig->tail_frames, error);
    rig->input_count -= hidden_count;
    rig->hidden_input_count = hidden_count;
    for (size_t i = 0; i < rig->slot_count; i++)
        rig->slots[i].before_probed = false;
    return responses;
}

FilterMatrix *section_responses(Section *section, Error *error) {
    Rig *rig = section->rig;
    const Slot *slot = rig->probed = slot_of(section), *outlet = slot_outlet(slot);
    for (size_t i = 0; i < rig->slot_count; i++)
        rig->slots[i].bypassed = &rig->slots[i] != slot && &rig->slots[i] != outlet;
    return measure(rig, section->inputs.count, outlet->section.outputs.count,
                   outlet->output_latency_frames - slot->input_latency_frames,
                   max_size(section->tail_frames, outlet->section.tail_frames), error);
}
