// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/responses.h"

#include "dsp/signal/samples.h"
#include "engine/core/rig_parts.h"

static bool is_silent(const Rig *rig, const float *const *outputs) {
    for (size_t output = 0; output < rig->output_count; output++)
        if (samples_peak(outputs[output], rig->setup.period_frames) > 0)
            return false;
    return true;
}

// Rounding noise outlasts the tail by up to a partition, and must not pass for the next response.
static void drain(Rig *rig) {
    static const float *const silence[MAX_CHANNELS];
    const size_t limit_frames = 2 * (rig->tail_frames + rig->latency_frames + MAX_PERIOD_FRAMES);
    for (size_t frame = 0; frame < limit_frames; frame += rig->setup.period_frames)
        if (is_silent(rig, rig_process(rig, rig->processed_frames, silence)))
            return;
}

static bool keep_period(const Rig *rig, FilterMatrix *responses, size_t input, size_t first_frame,
                        const float *const *outputs) {
    const size_t frames = rig->setup.period_frames, taps = rig->tail_frames + 1;
    for (size_t output = 0; output < rig->output_count; output++) {
        if (samples_peak(outputs[output], frames) == 0)
            continue;
        float *samples = filter_matrix_extend(responses, input, output, taps);
        if (!samples)
            return false;
        for (size_t i = 0, frame = first_frame; i < frames; i++, frame++)
            if (frame >= rig->latency_frames && frame - rig->latency_frames < taps)
                samples[frame - rig->latency_frames] = outputs[output][i];
    }
    return true;
}

static bool play_impulses(Rig *rig, FilterMatrix *responses) {
    static const float impulse[MAX_PERIOD_FRAMES] = {1};
    for (size_t input = 0; input < rig->input_count; input++) {
        const float *inputs[MAX_CHANNELS] = {0};
        for (size_t frame = 0; frame <= rig->latency_frames + rig->tail_frames;
             frame += rig->setup.period_frames) {
            inputs[input] = frame == 0 ? impulse : NULL;
            if (!keep_period(rig, responses, input, frame,
                             rig_process(rig, rig->processed_frames, inputs)))
                return false;
        }
        drain(rig);
    }
    return true;
}

FilterMatrix *rig_responses(Rig *rig, const char *section_name, Error *error) {
    const Section *only = section_name ? rig_find_section(rig, section_name) : NULL;
    if (section_name && !only)
        return error_null(error, "%s has no processor named \"%s\"", rig->settings->path,
                          section_name);
    const bool limited = rig->limits;
    rig->limits = false;
    for (size_t i = 0; i < rig->slot_count; i++) {
        const Section *section = &rig->slots[i].section;
        const SectionKind kind = section->type->kind;
        rig->slots[i].bypassed =
            kind == KIND_SOURCE || (only && section != only && kind != KIND_ARRAY);
    }
    FilterMatrix *responses =
        filter_matrix_create(rig->input_count, rig->output_count, 0, rig->setup.rate_hz);
    if (!responses || !play_impulses(rig, responses)) {
        filter_matrix_destroy(responses);
        responses = NULL;
        error_write(error, "out of memory");
    }
    for (size_t i = 0; i < rig->slot_count; i++)
        rig->slots[i].bypassed = false;
    rig->limits = limited;
    return responses;
}
