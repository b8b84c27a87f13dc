// SPDX-License-Identifier: GPL-3.0-or-later
// A rig as JSON, for `check` and the console. Control thread.
#include "engine/core/engine_section.h"
#include "engine/core/rig_parts.h"

#include <string.h>

static json_t *channel_numbers(const ChannelList *channels, size_t first) {
    json_t *numbers = json_array();
    for (size_t i = first; i < channels->count; i++)
        if (channels->index[i] < MAX_CHANNELS)
            json_array_append_new(numbers, json_integer(channels->index[i] + 1));
    return numbers;
}

static size_t slot_memory_bytes(const Slot *slot) {
    return slot->section.memory_bytes + slot_convolver_status(slot).memory_bytes;
}

static json_t *describe_slot(const Slot *slot) {
    const Section *section = &slot->section;
    const bool is_source = section->type->kind == KIND_SOURCE;
    const size_t first_port = slot_outlet(slot)->reaches_ports ? 0 : slot_first_port_output(slot);
    json_t *ports = channel_numbers(&section->outputs, first_port);
    json_t *description = json_pack("{ss so so sI sI sI}", "type", section->type->name, "inputs",
                                    is_source ? ports : channel_numbers(&section->inputs, 0),
                                    "outputs", is_source ? json_array() : ports, "delay_frames",
                                    (json_int_t)section->delay_frames, "tail_frames",
                                    (json_int_t)section->tail_frames, "memory_bytes",
                                    (json_int_t)slot_memory_bytes(slot));
    if (description && section->type->describe)
        section->type->describe(section, description);
    return description;
}

json_t *rig_describe(const Rig *rig) {
    json_t *sections = json_object(), *arrays = json_object();
    size_t memory_bytes =
        (rig->input_count + 3 * rig->output_count) * rig->setup.period_frames * sizeof(float);
    for (size_t i = 0; i < rig->slot_count; i++) {
        const Section *section = &rig->slots[i].section;
        json_t *description = describe_slot(&rig->slots[i]);
        if (strcmp(section->type->name, "array") == 0)
            json_object_set(arrays, section->name, description);
        json_object_set_new(sections, section->name, description);
        memory_bytes += slot_memory_bytes(&rig->slots[i]);
    }
    const ParamTable *table = &rig->settings->table;
    for (size_t i = 0; i < table->count; i++) {
        const ParamGroup *group = table->groups[i];
        if (!json_object_get(sections, group->name))
            json_object_set_new(sections, group->name, json_pack("{ss}", "type", group->type));
    }
    json_t *description = json_pack(
        "{sI sI sI sI sI sI sf sI sI sb ss so so}", "inputs", (json_int_t)rig->input_count,
        "outputs", (json_int_t)rig->output_count, "rate", (json_int_t)rig->setup.rate_hz, "period",
        (json_int_t)rig->setup.period_frames, "frame", (json_int_t)rig->frame_frames,
        "latency_frames", (json_int_t)rig->latency_frames, "latency_s",
        (double)rig->latency_frames / rig->setup.rate_hz, "tail_frames",
        (json_int_t)rig->tail_frames, "memory_bytes", (json_int_t)memory_bytes, "limiter",
        engine_params(rig->settings)[ENGINE_LIMITER].number != 0, "kernel", convolver_kernel_name(),
        "sections", sections, "arrays", arrays);
    flow_describe(rig, description);
    return description;
}
