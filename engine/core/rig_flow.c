// SPDX-License-Identifier: GPL-3.0-or-later
// The order of a rig's sections, and the delays that keep parallel branches in step.
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "engine/core/rig_parts.h"

typedef struct {
    Rig *rig;
    size_t placed_count, depth;
    bool placed[MAX_SECTIONS + 1];
    Slot *path[MAX_SECTIONS + 1]; // each feeds the one before
} Walk;

static bool report_loop(const Walk *walk, size_t first, Error *error) {
    error_write(error, "its sound comes back to it: %s", walk->path[first]->section.name);
    for (size_t i = walk->depth; i-- > first;)
        error_write(error, "%s -> %s", error->text, walk->path[i]->section.name);
    error_write(error, "%s. Sections cannot form a loop", error->text);
    error->names_key = false;
    return group_blame(walk->path[first]->group, error);
}

static bool place(Walk *walk, Slot *slot, Error *error) {
    if (walk->placed[slot - walk->rig->slots])
        return true;
    for (size_t i = 0; i < walk->depth; i++)
        if (walk->path[i] == slot)
            return report_loop(walk, i, error);
    walk->path[walk->depth++] = slot;
    slot->after_room = slot->section.type->kind == KIND_ROOM;
    for (size_t i = 0; i < slot->source_count; i++) {
        if (!place(walk, slot->sources[i], error))
            return false;
        slot->after_room |= slot->sources[i]->after_room;
    }
    walk->depth--;
    walk->placed[slot - walk->rig->slots] = true;
    walk->rig->order[walk->placed_count++] = slot;
    return true;
}

// By kind and then as in the file, wherever the signal leaves a choice.
static bool put_in_order(Rig *rig, Error *error) {
    Walk walk = {.rig = rig};
    for (SectionKind kind = KIND_SOURCE; kind <= KIND_ROOM; kind++)
        for (size_t i = 0; i < rig->slot_count; i++)
            if (rig->slots[i].section.type->kind == kind && !place(&walk, &rig->slots[i], error))
                return false;
    return true;
}

// A wrong name is left for the section to report.
static bool join_array(Slot *slot, Error *error) {
    const Param *key = param_group_find(slot->group, "array");
    Section *array = key ? rig_find_section(slot->section.rig, key->text) : NULL;
    if (slot->section.type->kind != KIND_PROCESSOR || !array || array->type->kind != KIND_ARRAY)
        return true;
    slot->section.array = array;
    return slot_add_source(slot_of(array), slot, error);
}

// Where a section's header could not be read, the name may well be right.
static bool note_wrong_name(Slot *slot, const Error *error) {
    Rig *rig = slot->section.rig;
    slot->failed = true;
    return rig->settings->lacks_sections || error_list_add(&rig->faults, error);
}

bool flow_order_for_creation(Rig *rig, Error *error) {
    for (size_t i = 0; i < rig->slot_count; i++)
        if (!join_array(&rig->slots[i], error) && !note_wrong_name(&rig->slots[i], error))
            return false;
    for (size_t i = 0; i < rig->slot_count; i++)
        if (!slot_find_sources(&rig->slots[i], error) && !note_wrong_name(&rig->slots[i], error))
            return false;
    for (size_t i = 0; i < rig->slot_count; i++) {
        Slot *slot = &rig->slots[i];
        const bool is_source = slot->section.type->kind == KIND_SOURCE;
        const Param *ports = param_group_find(slot->group, is_source ? "inputs" : "outputs");
        slot->reaches_ports = !slot->section.array && (!slot->named || (ports && ports->count > 0));
    }
    return put_in_order(rig, error);
}

static bool adds_to_any(const Slot *slot, const ChannelList *outputs) {
    const Section *section = &slot->section;
    for (size_t i = slot_first_port_output(slot); i < section->outputs.count; i++)
        for (size_t k = 0; k < outputs->count; k++)
            if (section->outputs.index[i] == outputs->index[k])
                return section->type->kind != KIND_SOURCE;
    return false;
}

// A room hears all that adds to its feeds; of other rooms, those before it in the file.
static bool find_what_room_hears(Slot *room, Error *error) {
    const Rig *rig = room->section.rig;
    for (Slot *slot = rig->slots; slot < rig->slots + rig->slot_count; slot++)
        if ((slot < room || slot->section.type->kind != KIND_ROOM) &&
            adds_to_any(slot, &room->section.inputs) && !slot_add_source(room, slot, error))
            return false;
    return true;
}

// Whatever plays through one array must reach it in step, since beams meet inside it.
static void align_array(const Rig *rig, Slot *array) {
    size_t own_frames = array->latency_frames;
    for (size_t i = 0; i < array->source_count; i++) {
        const Slot *member = array->sources[i];
        array->input_latency_frames =
            max_size(array->input_latency_frames, member->input_latency_frames);
        own_frames = max_size(own_frames, member->latency_frames);
    }
    for (size_t i = 0; i < rig->slot_count; i++) {
        Slot *member = &rig->slots[i];
        if (member->section.array == &array->section) {
            member->input_latency_frames = array->input_latency_frames;
            member->output_latency_frames = member->input_latency_frames + member->latency_frames;
        }
    }
    array->output_latency_frames =
        array->input_latency_frames + own_frames + array->section.look_ahead_frames;
}

static void add_up_latency(const Rig *rig, Slot *slot) {
    slot->input_latency_frames = slot->section.reads_outputs ? rig->latency_frames : 0;
    if (slot->section.type->kind == KIND_ARRAY) {
        align_array(rig, slot);
        return;
    }
    for (size_t i = 0; i < slot->source_count; i++)
        slot->input_latency_frames =
            max_size(slot->input_latency_frames, slot->sources[i]->output_latency_frames);
    slot->output_latency_frames = slot->input_latency_frames + slot->latency_frames;
}

static void add_up_tail(Slot *slot, size_t outputs_tail_frames) {
    const Section *section = &slot->section;
    size_t frames = section->reads_outputs ? outputs_tail_frames : 0;
    for (size_t i = 0; i < slot->source_count; i++) {
        const Slot *source = slot->sources[i];
        const size_t counted_twice =
            source->section.array ? min_size(source->section.tail_frames, section->tail_frames) : 0;
        frames = max_size(frames, source->ring_out_frames - counted_twice);
    }
    slot->ring_out_frames = frames + section->tail_frames;
}

bool flow_order_for_running(Rig *rig, Error *error) {
    for (size_t i = 0; i < rig->slot_count; i++)
        if (rig->slots[i].section.reads_outputs && !find_what_room_hears(&rig->slots[i], error))
            return false;
    if (!put_in_order(rig, error))
        return false;

    // Nothing after a room adds latency, so the first round finds what the rooms start from.
    size_t outputs_tail_frames = 0;
    for (size_t round = 0; round < 2; round++) {
        for (size_t i = 0; i < rig->slot_count; i++) {
            Slot *slot = rig->order[i];
            add_up_latency(rig, slot);
            add_up_tail(slot, outputs_tail_frames);
            rig->latency_frames = max_size(rig->latency_frames, slot->output_latency_frames);
            rig->tail_frames = max_size(rig->tail_frames, slot->ring_out_frames);
            if (!slot->after_room)
                outputs_tail_frames = max_size(outputs_tail_frames, slot->ring_out_frames);
        }
    }
    return true;
}

static const float *samples_of(const Rig *rig, Term term) {
    if (!term.source)
        return rig->input_bus[term.channel];
    return term.source->section.type->kind == KIND_SOURCE
               ? rig->input_bus[term.source->first_hidden_input + term.channel]
               : term.source->outputs[term.channel];
}

// A term that is alone, and in step already, is read where it lies.
static bool connect_term(Slot *slot, size_t input, Term term, bool alone) {
    const Rig *rig = slot->section.rig;
    const size_t early_frames =
        slot->input_latency_frames - (term.source ? term.source->output_latency_frames : 0);
    if (alone && early_frames == 0) {
        slot->inputs[input] = samples_of(rig, term);
        return true;
    }
    if (!slot->sums)
        slot->sums = allocate_channels(slot->section.inputs.count, rig->setup.period_frames);
    if (!slot->sums)
        return false;
    slot->inputs[input] = slot->sums[input];
    Feed *feed = &slot->feeds[slot->feed_count++];
    *feed = (Feed){input, samples_of(rig, term), early_frames ? delay_create(1, early_frames) : 0};
    return feed->alignment || !early_frames;
}

static bool connect_input(Slot *slot, size_t input) {
    const size_t index = slot->section.inputs.index[input];
    if (index < MAX_CHANNELS)
        return connect_term(slot, input, (Term){.channel = index}, true);
    size_t count = 0;
    for (size_t i = 0; i < slot->term_count; i++)
        count += slot->terms[i].listed == index - MAX_CHANNELS;
    for (size_t i = 0; i < slot->term_count; i++)
        if (slot->terms[i].listed == index - MAX_CHANNELS &&
            !connect_term(slot, input, slot->terms[i], count == 1))
            return false;
    return true;
}

static bool connect_outputs(const Rig *rig, Slot *slot) {
    const Section *section = &slot->section;
    const SectionKind kind = section->type->kind;
    const size_t count = section->outputs.count, frames = rig->setup.period_frames;
    if (kind == KIND_SOURCE || count == 0)
        return true;
    if ((slot->named || kind == KIND_ARRAY) && !(slot->outputs = allocate_channels(count, frames)))
        return false;
    if (section->type->hears_outputs && !slot_outlet(slot)->reaches_ports &&
        !(slot->last_sent = allocate_channels(count, frames)))
        return false;
    const size_t due_frames = section->array ? slot_outlet(slot)->output_latency_frames -
                                                   section->array->look_ahead_frames
                                             : rig->latency_frames;
    const size_t sent = count - (section->array ? 0 : slot_first_port_output(slot));
    if (sent == 0 || due_frames == slot->output_latency_frames)
        return true;
    slot->alignment = delay_create(sent, due_frames - slot->output_latency_frames);
    return slot->alignment != NULL;
}

static bool connect_slot(const Rig *rig, Slot *slot) {
    const Section *section = &slot->section;
    slot->gains = allocate_aligned(rig->setup.period_frames, sizeof(float));
    slot->inputs = allocate_aligned(section->inputs.count, sizeof(float *));
    slot->played = allocate_aligned(section->outputs.count, sizeof(float *));
    slot->feeds = allocate_aligned(section->inputs.count + slot->term_count, sizeof(Feed));
    bool connected = slot->gains && slot->inputs && slot->played && slot->feeds;
    for (size_t input = 0; !section->reads_outputs && input < section->inputs.count; input++)
        connected = connected && connect_input(slot, input);
    return connected && connect_outputs(rig, slot);
}

// An output that both a room and a loudspeaker's signal add to counts as the loudspeaker's.
static void mark_simulated_outputs(Rig *rig) {
    for (int simulated = 1; simulated >= 0; simulated--)
        for (const Slot *slot = rig->slots; slot < rig->slots + rig->slot_count; slot++) {
            const Section *section = &slot->section;
            if (slot->after_room != simulated || section->type->kind == KIND_SOURCE)
                continue;
            for (size_t i = slot_first_port_output(slot); i < section->outputs.count; i++)
                rig->simulated[section->outputs.index[i]] = simulated;
        }
}

bool flow_connect(Rig *rig, Error *error) {
    for (size_t i = 0; i < rig->slot_count; i++)
        if (!connect_slot(rig, rig->order[i]))
            return error_no_memory(error);
    mark_simulated_outputs(rig);
    return true;
}
