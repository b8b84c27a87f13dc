// SPDX-License-Identifier: GPL-3.0-or-later
// Building a rig from its settings, and taking it apart.
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "engine/core/engine_section.h"
#include "engine/core/rig_parts.h"
#include "engine/core/section_types.h"

#include <stdlib.h>
#include <strings.h>

static bool lay_out_slots(Rig *rig, Error *error) {
    const ParamTable *table = &rig->settings->table;
    rig->slots = calloc(table->count, sizeof *rig->slots);
    rig->order = calloc(table->count, sizeof(Slot *));
    rig->created = calloc(table->count, sizeof(Slot *));
    if (!rig->slots || !rig->order || !rig->created)
        return error_no_memory(error);
    rig->values_bytes = sizeof(RigValues);
    for (size_t i = 0; i < table->count; i++) {
        ParamGroup *group = table->groups[i];
        const SectionType *type = section_type_find(group->type);
        if (!type->create)
            continue;
        Slot *slot = &rig->slots[rig->slot_count++];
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
        slot->failed = rig->settings->flawed[i];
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
    return true;
}

// As an input, as its array, or by a name in any of its keys. A room hears them all.
static bool needs(const Slot *slot, const Slot *other) {
    const Section *section = &slot->section;
    bool needed = section->array == &other->section || section->type->kind == KIND_ROOM;
    for (size_t i = 0; i < slot->source_count; i++)
        needed |= slot->sources[i] == other;
    for (const Param *key = section->params; key < section->params + section->type->param_count;
         key++)
        needed |= key->spec->type == PARAM_TEXT && strcasecmp(key->text, other->section.name) == 0;
    return needed;
}

// After a fault the other sections are still tried, so that all faults are told at once.
static bool create_section(Rig *rig, Slot *slot, Error *error) {
    Section *section = &slot->section;
    for (size_t i = 0; rig->faults.count > 0 && i < rig->slot_count; i++)
        slot->failed |= rig->slots[i].failed && needs(slot, &rig->slots[i]);
    if (slot->failed)
        return true;
    error->names_key = false;
    const bool created = slot_list_terms(slot, error) && section->type->create(section, error);
    if (created || section->state)
        rig->created[rig->created_count++] = slot;
    slot->failed = !created;
    return created || group_blame(slot->group, error) || error_list_add(&rig->faults, error);
}

static bool create_sections(Rig *rig, Error *error) {
    for (int arrays = 1; arrays >= 0; arrays--)
        for (size_t i = 0; i < rig->slot_count; i++)
            if ((rig->order[i]->section.type->kind == KIND_ARRAY) == arrays &&
                !create_section(rig, rig->order[i], error))
                return false;
    if (!error_list_check(&rig->faults, error))
        return false;
    for (size_t i = 0; i < rig->slot_count; i++) {
        Section *section = &rig->order[i]->section;
        error->names_key = false;
        if (section->type->complete && !section->type->complete(section, error))
            return group_blame(rig->order[i]->group, error);
    }
    return true;
}

static void make_room_for(size_t *channel_count, const ChannelList *channels, size_t first) {
    for (size_t i = first; i < channels->count; i++)
        if (channels->index[i] < MAX_CHANNELS)
            *channel_count = max_size(*channel_count, channels->index[i] + (size_t)1);
}

static void count_ports(Rig *rig, const Slot *slot) {
    const Section *section = &slot->section;
    const bool is_source = section->type->kind == KIND_SOURCE;
    make_room_for(section->reads_outputs ? &rig->output_count : &rig->input_count, &section->inputs,
                  0);
    make_room_for(is_source ? &rig->input_count : &rig->output_count, &section->outputs,
                  slot_first_port_output(slot));
    for (size_t i = 0; i < slot->term_count; i++)
        if (!slot->terms[i].source)
            rig->input_count = max_size(rig->input_count, slot->terms[i].channel + 1);
}

// Among several machines they count as inputs, so that the leader sends them to the followers.
static bool add_hidden_inputs(Rig *rig, Error *error) {
    for (Slot *slot = rig->slots; slot < rig->slots + rig->slot_count; slot++) {
        slot->first_hidden_input = rig->input_count + rig->hidden_input_count;
        if (slot->named && slot->section.type->kind == KIND_SOURCE)
            rig->hidden_input_count += slot->section.outputs.count;
    }
    if (rig->input_count + rig->hidden_input_count > MAX_CHANNELS)
        return error_set(error, "%s: the inputs and the players have over %d channels together",
                         rig->settings->path, MAX_CHANNELS);
    if (rig->setup.limited_elsewhere) {
        rig->input_count += rig->hidden_input_count;
        rig->hidden_input_count = 0;
    }
    return true;
}

static bool count_channels(Rig *rig, Error *error) {
    const Param *engine = engine_params(rig->settings);
    rig->input_count = (size_t)engine[ENGINE_INPUTS].number;
    rig->output_count = (size_t)engine[ENGINE_OUTPUTS].number;
    for (size_t i = 0; i < rig->slot_count; i++)
        count_ports(rig, &rig->slots[i]);
    if (rig->output_count == 0)
        return error_set(error,
                         "%s: the rig has no outputs; add a section such as [matrix] or [beam]",
                         rig->settings->path);
    for (size_t output = rig->output_count; rig->setup.share && output < MAX_CHANNELS; output++)
        if (rig->plays[output])
            return error_set(error, "--outputs names output %zu, but %s has only %zu", output + 1,
                             rig->settings->path, rig->output_count);
    return engine_check_ports(rig->settings, rig->input_count, rig->output_count, error) &&
           add_hidden_inputs(rig, error);
}

static bool allocate_buffers(Rig *rig, Error *error) {
    const size_t frames = rig->setup.period_frames;
    size_t widest = 1;
    for (size_t i = 0; i < rig->slot_count; i++)
        widest = max_size(widest, rig->slots[i].section.outputs.count);
    rig->input_bus = allocate_channels(rig->input_count + rig->hidden_input_count, frames);
    rig->output_bus = allocate_channels(rig->output_count, frames);
    rig->previous_output_bus = allocate_channels(rig->output_count, frames);
    rig->section_outputs = allocate_channels(widest, frames);
    rig->gains = allocate_aligned(frames, sizeof(float));
    rig->values = allocate_aligned(1, rig->values_bytes);
    rig->published = latest_create(rig->values_bytes);
    return (rig->input_bus && rig->output_bus && rig->previous_output_bus && rig->section_outputs &&
            rig->gains && rig->values && rig->published) ||
           error_no_memory(error);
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
    for (size_t i = 0; i < rig->output_count; i++)
        rig->levels_db[i] = engine[ENGINE_LEVELS].spec->minimum;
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
    rig->faults = rig->settings->faults;
    if ((!engine_frame_frames(rig->settings, &rig->frame_frames, error) &&
         !error_list_add(&rig->faults, error)) ||
        !lay_out_slots(rig, error))
        return false;
    if (!flow_order_for_creation(rig, error)) {
        error_list_add(&rig->faults, error);
        return error_list_check(&rig->faults, error);
    }
    if (!create_sections(rig, error) || !flow_order_for_running(rig, error) ||
        !count_channels(rig, error) || !allocate_buffers(rig, error) || !flow_connect(rig, error))
        return false;
    if (!rig_limiter_create(rig))
        return error_no_memory(error);
    take_initial_values(rig);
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
    return rig;
}

static void destroy_slot(Slot *slot) {
    for (size_t i = 0; i < slot->convolver_count; i++)
        convolver_destroy(slot->convolvers[i].convolver);
    if (slot->group->owner == slot) {
        slot->group->on_write = NULL;
        slot->group->owner = NULL;
    }
    for (size_t i = 0; i < slot->feed_count; i++)
        delay_destroy(slot->feeds[i].alignment);
    delay_destroy(slot->alignment);
    free(slot->sources);
    free(slot->terms);
    free(slot->key_ends);
    free(slot->feeds);
    free(slot->sums);
    free(slot->outputs);
    free(slot->last_sent);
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
    for (size_t i = rig->created_count; i-- > 0;)
        if (rig->created[i]->section.type->destroy)
            rig->created[i]->section.type->destroy(&rig->created[i]->section);
    for (size_t i = 0; i < rig->slot_count; i++)
        destroy_slot(&rig->slots[i]);
    rig_limiter_destroy(rig);
    latest_destroy(rig->published);
    free(rig->values);
    free(rig->gains);
    free(rig->section_outputs);
    free(rig->previous_output_bus);
    free(rig->output_bus);
    free(rig->input_bus);
    free(rig->created);
    free(rig->order);
    free(rig->slots);
    free(rig);
}
