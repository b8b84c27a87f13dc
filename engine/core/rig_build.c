// SPDX-License-Identifier: GPL-3.0-or-later
// Building a rig from its settings, and taking it apart.
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "engine/core/engine_section.h"
#include "engine/core/rig_parts.h"
#include "engine/core/section_types.h"

#include <stdlib.h>

static const SectionKind creation_order[] = {KIND_ARRAY, KIND_SOURCE, KIND_PROCESSOR, KIND_ROOM};

static int compare_running_order(const void *left, const void *right) {
    const Slot *a = *(Slot *const *)left, *b = *(Slot *const *)right;
    const int by_kind = a->section.type->kind - b->section.type->kind;
    return by_kind ? by_kind : (a > b) - (a < b);
}

static bool lay_out_slots(Rig *rig, Error *error) {
    const ParamTable *table = &rig->settings->table;
    rig->slots = calloc(table->count, sizeof *rig->slots);
    rig->order = calloc(table->count, sizeof(Slot *));
    if (!rig->slots || !rig->order)
        return error_no_memory(error);
    rig->values_bytes = sizeof(RigValues);
    for (size_t i = 0; i < table->count; i++) {
        ParamGroup *group = table->groups[i];
        const SectionType *type = section_type_find(group->type);
        if (!type->create)
            continue;
        Slot *slot = rig->order[rig->slot_count] = &rig->slots[rig->slot_count];
        rig->slot_count++;
        slot->section = (Section){.type = type,
                                  .rig = rig,
                                  .name = group->name,
                                  .params = group->params,
                                  .rate_hz = rig->setup.rate_hz,
                                  .speed_of_sound_m_s =
                                      engine_params(rig->settings)[ENGINE_SPEED_OF_SOUND].number,
                                  .period_frames = rig->setup.period_frames,
                                  .live = rig->setup.live};
        slot->group = group;
        slot->values_offset_bytes = rig->values_bytes;
        slot->bypassed = rig->setup.without_sources && type->kind == KIND_SOURCE;
        rig->computes_all |= !rig->setup.share || type->kind == KIND_ROOM;
        rig->values_bytes += sizeof(SlotValues) + type->param_count * sizeof(LiveValue);
        if (type->design || type->work) {
            slot->helper = helper_create(&slot->section);
            if (!slot->helper)
                return error_no_memory(error);
        }
    }
    qsort(rig->order, rig->slot_count, sizeof(Slot *), compare_running_order);
    return true;
}

static bool create_sections(Rig *rig, Error *error) {
    for (size_t kind = 0; kind < COUNT_OF(creation_order); kind++) {
        for (size_t i = 0; i < rig->slot_count; i++) {
            Slot *slot = &rig->slots[i];
            if (slot->section.type->kind != creation_order[kind])
                continue;
            error->names_key = false;
            slot->created = slot->section.type->create(&slot->section, error);
            if (!slot->created)
                return group_blame(slot->group, error);
        }
    }
    for (size_t i = 0; i < rig->slot_count; i++) {
        Section *section = &rig->order[i]->section;
        error->names_key = false;
        if (section->type->complete && !section->type->complete(section, error))
            return group_blame(rig->order[i]->group, error);
    }
    return true;
}

static void make_room_for(size_t *channel_count, const ChannelList *channels) {
    for (size_t i = 0; i < channels->count; i++)
        *channel_count = max_size(*channel_count, channels->index[i] + (size_t)1);
}

static bool measure(Rig *rig, Error *error) {
    const Param *engine = engine_params(rig->settings);
    rig->input_count = (size_t)engine[ENGINE_INPUTS].number;
    rig->output_count = (size_t)engine[ENGINE_OUTPUTS].number;
    size_t room_tail_frames = 0;
    for (size_t i = 0; i < rig->slot_count; i++) {
        const Section *section = &rig->slots[i].section;
        const bool is_source = section->type->kind == KIND_SOURCE;
        make_room_for(section->reads_outputs ? &rig->output_count : &rig->input_count,
                      &section->inputs);
        make_room_for(is_source ? &rig->input_count : &rig->output_count, &section->outputs);
        size_t *tail_frames = section->reads_outputs ? &room_tail_frames : &rig->tail_frames;
        *tail_frames = max_size(*tail_frames, section->tail_frames);
        rig->latency_frames = max_size(rig->latency_frames, rig->slots[i].latency_frames);
    }
    rig->tail_frames += room_tail_frames;
    if (rig->output_count == 0)
        return error_set(error,
                         "%s: the rig has no outputs; add a section such as [matrix] or [beam]",
                         rig->settings->path);
    for (size_t output = rig->output_count; rig->setup.share && output < MAX_CHANNELS; output++)
        if (rig->plays[output])
            return error_set(error, "--outputs names output %zu, but %s has only %zu", output + 1,
                             rig->settings->path, rig->output_count);
    return engine_check_ports(rig->settings, rig->input_count, rig->output_count, error);
}

static bool allocate_slot(const Rig *rig, Slot *slot) {
    const Section *section = &slot->section;
    const size_t missing_frames = rig->latency_frames - slot->latency_frames;
    const SectionKind kind = section->type->kind; // what an array is fed has the latency already
    if (missing_frames > 0 && kind != KIND_SOURCE && kind != KIND_ARRAY &&
        !section->reads_outputs) {
        slot->alignment = delay_create(section->outputs.count, missing_frames);
        if (!slot->alignment)
            return false;
    }
    slot->gains = allocate_aligned(rig->setup.period_frames, sizeof(float));
    slot->inputs = allocate_aligned(section->inputs.count, sizeof(float *));
    slot->played = allocate_aligned(section->outputs.count, sizeof(float *));
    return slot->gains && slot->inputs && slot->played;
}

static bool allocate_buffers(Rig *rig, Error *error) {
    const size_t frames = rig->setup.period_frames;
    size_t widest = 0;
    for (size_t i = 0; i < rig->slot_count; i++)
        widest = max_size(widest, rig->slots[i].section.outputs.count);
    rig->input_bus = allocate_channels(rig->input_count, frames);
    rig->output_bus = allocate_channels(rig->output_count, frames);
    rig->previous_output_bus = allocate_channels(rig->output_count, frames);
    rig->section_outputs = allocate_channels(widest, frames);
    rig->gains = allocate_aligned(frames, sizeof(float));
    rig->values = allocate_aligned(1, rig->values_bytes);
    rig->published = latest_create(rig->values_bytes);
    bool made = rig->input_bus && rig->output_bus && rig->previous_output_bus &&
                rig->section_outputs && rig->gains && rig->values && rig->published;
    for (size_t i = 0; made && i < rig->slot_count; i++)
        made = allocate_slot(rig, &rig->slots[i]);
    return made || error_no_memory(error);
}

static void take_initial_values(Rig *rig) {
    const Param *engine = engine_params(rig->settings);
    rig_fill_values(rig, rig->values, 0);
    rig->gain = ramp_resting_at(rig->values->gain);
    for (size_t i = 0; i < rig->slot_count; i++) {
        Slot *slot = &rig->slots[i];
        slot->gain = ramp_resting_at(slot_values(slot, rig->values)->gain);
        slot->designed_writes = slot_design_writes(slot);
    }
    rig->limits = engine[ENGINE_LIMITER].number != 0 && !rig->setup.limited_elsewhere;
    rig->limiter = limiter_at_rest(engine[ENGINE_CEILING].number, rig->setup.rate_hz);
    rig->least_limiter_gain = 1;
    for (size_t i = 0; i < rig->output_count; i++)
        rig->levels_db[i] = engine[ENGINE_LEVELS].spec->minimum;
}

static void inherit(Rig *rig) {
    for (size_t i = 0; i < rig->slot_count; i++) {
        Section *section = &rig->slots[i].section;
        Section *previous = section->type->inherit ? section_previous(section) : NULL;
        if (!previous)
            continue;
        Helper *previous_helper = slot_of(previous)->helper;
        if (previous_helper)
            helper_hold(previous_helper);
        section->type->inherit(section, previous);
        if (previous_helper)
            helper_release(previous_helper);
    }
}

static bool start_helpers(Rig *rig, Error *error) {
    for (size_t i = 0; rig->setup.live && i < rig->slot_count; i++)
        if (rig->slots[i].helper && !helper_start(rig->slots[i].helper, error))
            return group_blame(rig->slots[i].group, error);
    return true;
}

static bool build(Rig *rig, Error *error) {
    const RigSetup *setup = &rig->setup;
    if (setup->period_frames < MIN_PERIOD_FRAMES || setup->period_frames > MAX_PERIOD_FRAMES)
        return error_set(error, "the period is %zu frames, but must be from %d to %d",
                         setup->period_frames, MIN_PERIOD_FRAMES, MAX_PERIOD_FRAMES);
    if (setup->rate_hz < MIN_RATE_HZ || setup->rate_hz > MAX_RATE_HZ)
        return error_set(error, "the sample rate is %g Hz, but must be from %d to %d",
                         setup->rate_hz, MIN_RATE_HZ, MAX_RATE_HZ);
    for (size_t output = 0; output < MAX_CHANNELS; output++)
        rig->plays[output] = !setup->share;
    for (size_t i = 0; setup->share && i < setup->share->count; i++)
        rig->plays[setup->share->index[i]] = true;
    if (!engine_frame_frames(rig->settings, &rig->frame_frames, error) ||
        !lay_out_slots(rig, error) || !create_sections(rig, error) || !measure(rig, error) ||
        !allocate_buffers(rig, error))
        return false;
    take_initial_values(rig);
    inherit(rig);
    return start_helpers(rig, error);
}

Rig *rig_create(Settings *settings, const RigSetup *setup, Error *error) {
    Rig *rig = malloc(sizeof *rig);
    if (!rig)
        return error_null(error, "out of memory");
    *rig = (Rig){.setup = *setup, .settings = settings};
    if (!build(rig, error)) {
        rig_destroy(rig);
        return NULL;
    }
    rig->setup.previous = NULL;
    rig_take_over_writes(rig);
    return rig;
}

static void destroy_slot(Slot *slot) {
    Section *section = &slot->section;
    if (section->type->destroy && (slot->created || section->state))
        section->type->destroy(section);
    for (size_t i = 0; i < slot->convolver_count; i++)
        convolver_destroy(slot->convolvers[i].convolver);
    if (slot->group->owner == slot) {
        slot->group->on_write = NULL;
        slot->group->owner = NULL;
    }
    delay_destroy(slot->alignment);
    free(slot->convolvers);
    free(slot->gains);
    free(slot->inputs);
    free(slot->played);
}

void rig_destroy(Rig *rig) {
    if (!rig)
        return;
    for (size_t i = 0; i < rig->slot_count; i++)
        helper_destroy(rig->slots[i].helper);
    for (size_t kind = COUNT_OF(creation_order); kind-- > 0;)
        for (size_t i = rig->slot_count; i-- > 0;)
            if (rig->slots[i].section.type->kind == creation_order[kind])
                destroy_slot(&rig->slots[i]);
    latest_destroy(rig->published);
    free(rig->values);
    free(rig->gains);
    free(rig->section_outputs);
    free(rig->previous_output_bus);
    free(rig->output_bus);
    free(rig->input_bus);
    free(rig->order);
    free(rig->slots);
    free(rig);
}
