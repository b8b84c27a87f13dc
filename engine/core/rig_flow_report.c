// SPDX-License-Identifier: GPL-3.0-or-later
// A rig's signal flow as JSON, and what in it is probably a mistake. Control thread.
#include "control/lists.h"
#include "dsp/math/units.h"
#include "engine/core/engine_section.h"
#include "engine/core/rig_parts.h"

// No section can have these names.
#define RIG_INPUTS "[inputs]"
#define RIG_OUTPUTS "[outputs]"

typedef struct {
    bool has[MAX_CHANNELS];
} ChannelSet;

typedef struct {
    char text[120];
} ChannelText;

static ChannelList list_of(const ChannelSet *set) {
    ChannelList list = {0};
    for (size_t channel = 0; channel < MAX_CHANNELS; channel++)
        if (set->has[channel])
            list.index[list.count++] = (uint16_t)channel;
    return list;
}

// Empty for none.
static ChannelText text_of(const ChannelSet *set) {
    const ChannelList list = list_of(set);
    ChannelText channels;
    list_format_channels(&list, channels.text, sizeof channels.text);
    return channels;
}

// Adds the channels that the slot reads of a source, or with NULL of the rig's inputs.
static void add_heard(const Slot *slot, const Slot *source, ChannelSet *heard) {
    const Section *section = &slot->section;
    for (size_t i = 0; !source && !section->reads_outputs && i < section->inputs.count; i++)
        if (section->inputs.index[i] < MAX_CHANNELS)
            heard->has[section->inputs.index[i]] = true;
    for (size_t i = 0; i < slot->term_count; i++)
        heard->has[slot->terms[i].channel] |= slot->terms[i].source == source;
}

static ChannelSet set_of(const ChannelList *channels, size_t first) {
    ChannelSet set = {0};
    for (size_t i = first; i < channels->count; i++)
        set.has[channels->index[i]] = true;
    return set;
}

static ChannelSet ports_of(const Slot *slot) {
    return set_of(&slot->section.outputs, slot_first_port_output(slot));
}

static void add_link(json_t *flow, const char *from, const char *to, const ChannelSet *set) {
    const ChannelList list = list_of(set);
    if (list.count == 0)
        return;
    json_t *channels = json_array();
    for (size_t i = 0; i < list.count; i++)
        json_array_append_new(channels, json_integer(list.index[i] + 1));
    json_array_append_new(flow,
                          json_pack("{ss ss so}", "from", from, "to", to, "channels", channels));
}

static void add_links(json_t *flow, const Slot *slot) {
    const Section *section = &slot->section;
    ChannelSet heard = section->reads_outputs ? set_of(&section->inputs, 0) : (ChannelSet){0};
    add_heard(slot, NULL, &heard);
    add_link(flow, section->reads_outputs ? RIG_OUTPUTS : RIG_INPUTS, section->name, &heard);
    for (size_t i = 0; i < slot->source_count; i++) {
        heard = (ChannelSet){0};
        add_heard(slot, slot->sources[i], &heard);
        add_link(flow, slot->sources[i]->section.name, section->name, &heard);
    }
    if (section->array) {
        ChannelSet drivers = {0};
        for (size_t i = 0; i < section->array->outputs.count - section->array->port_outputs; i++)
            drivers.has[i] = true;
        add_link(flow, section->name, section->array->name, &drivers);
    }
    const ChannelSet ports = ports_of(slot);
    add_link(flow, section->name, section->type->kind == KIND_SOURCE ? RIG_INPUTS : RIG_OUTPUTS,
             &ports);
}

// Those of `offered` that no section reads.
static ChannelText unheard(const Rig *rig, const Slot *source, ChannelSet offered) {
    ChannelSet heard = {0};
    for (size_t i = 0; i < rig->slot_count; i++)
        add_heard(&rig->slots[i], source, &heard);
    for (size_t channel = 0; channel < MAX_CHANNELS; channel++)
        offered.has[channel] &= !heard.has[channel];
    return text_of(&offered);
}

#define warn(warnings, ...) json_array_append_new(warnings, json_sprintf(__VA_ARGS__))

static void warn_of_unheard_outputs(json_t *warnings, const Slot *slot) {
    const Section *section = &slot->section;
    if (section->type->kind == KIND_SOURCE && slot->reaches_ports) {
        const ChannelText lost = unheard(section->rig, NULL, ports_of(slot));
        if (lost.text[0])
            warn(warnings, "%s plays into input %s, which nothing hears", section->name, lost.text);
    } else if (slot->named) {
        ChannelSet kept_inside = {0};
        for (size_t i = 0; i < slot_first_port_output(slot); i++)
            kept_inside.has[i] = true;
        const ChannelText lost = unheard(section->rig, slot, kept_inside);
        if (lost.text[0])
            warn(warnings, "nothing hears channel %s of %s", lost.text, section->name);
    }
}

// Those that [engine] inputs asks for may be spare, and a player's have their own warning.
static void warn_of_unheard_inputs(json_t *warnings, const Rig *rig) {
    ChannelSet ports = {0};
    for (size_t input = (size_t)engine_params(rig->settings)[ENGINE_INPUTS].number;
         input < rig->slots[0].first_hidden_input; input++)
        ports.has[input] = true;
    for (const Slot *slot = rig->slots; slot < rig->slots + rig->slot_count; slot++)
        for (size_t i = slot_first_port_output(slot); i < slot->section.outputs.count; i++)
            ports.has[slot->section.outputs.index[i]] &= slot->section.type->kind != KIND_SOURCE;
    const ChannelText lost = unheard(rig, NULL, ports);
    if (lost.text[0])
        warn(warnings, "nothing hears input %s", lost.text);
}

static void warn_of_array(json_t *warnings, const Slot *array) {
    const Rig *rig = array->section.rig;
    if (array->source_count == 0)
        warn(warnings, "[array %s] has no beam, and nothing else plays through it",
             array->section.name);
    for (const Slot *other = rig->slots; other < array; other++) {
        if (other->section.type->kind != KIND_ARRAY)
            continue;
        ChannelSet shared = ports_of(array);
        const ChannelSet others = ports_of(other);
        for (size_t channel = 0; channel < MAX_CHANNELS; channel++)
            shared.has[channel] &= others.has[channel];
        // Two arrays may well share a subwoofer.
        for (size_t i = 1; i <= min_size(array->section.port_outputs, other->section.port_outputs);
             i++) {
            const ChannelList *a = &array->section.outputs, *b = &other->section.outputs;
            shared.has[a->index[a->count - i]] &= a->index[a->count - i] != b->index[b->count - i];
        }
        const ChannelText overlap = text_of(&shared);
        if (overlap.text[0])
            warn(warnings, "the arrays %s and %s overlap on output %s; give each its own outputs",
                 other->section.name, array->section.name, overlap.text);
    }
}

void flow_describe(const Rig *rig, json_t *description) {
    json_t *flow = json_array(), *warnings = json_array();
    for (size_t i = 0; i < rig->slot_count; i++) {
        const Slot *slot = rig->order[i];
        add_links(flow, slot);
        warn_of_unheard_outputs(warnings, slot);
        if (slot->section.type->kind == KIND_ARRAY)
            warn_of_array(warnings, slot);
    }
    if (rig->slot_count > 0)
        warn_of_unheard_inputs(warnings, rig);
    json_object_set_new(description, "flow", flow);
    json_object_set_new(description, "warnings", warnings);
}
