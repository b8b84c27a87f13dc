// SPDX-License-Identifier: GPL-3.0-or-later
// Carrying live writes from the control thread into a rig.
#include "dsp/math/units.h"
#include "engine/core/engine_section.h"
#include "engine/core/rig_parts.h"
#include "engine/core/rig_settle.h"
#include "engine/core/section_types.h"

static bool check_turn(const Param *turn, Error *error) {
    double size = 0;
    for (size_t i = 0; i < turn->count; i++)
        size += turn->numbers[i] * turn->numbers[i];
    return (turn->count == 4 && isnormal(size)) ||
           error_set(error, "it takes a quaternion: four numbers w x y z, not all zero");
}

static bool on_write(void *owner, Param *param, Error *error) {
    Section *section = &((Slot *)owner)->section;
    if (param->spec == &turn_spec && !check_turn(param, error))
        return false;
    return !section->type->on_write || section->type->on_write(section, param, error);
}

void rig_take_over(Rig *rig, const Rig *previous) {
    for (size_t i = 0; i < rig->slot_count; i++) {
        Section *section = &rig->slots[i].section;
        Section *before = previous ? rig_find_section(previous, section->name) : NULL;
        if (before && before->type == section->type && section->type->take_over)
            section->type->take_over(section, before);
        rig->slots[i].group->on_write = on_write;
        rig->slots[i].group->owner = &rig->slots[i];
    }
}

static double gain_of(const Param *gain_db, const Param *mute) {
    const bool silent = mute->number != 0 || gain_db->number <= gain_db->spec->minimum;
    return silent ? 0 : gain_from_db(gain_db->number);
}

void rig_fill_values(const Rig *rig, RigValues *values, uint64_t due_frame) {
    const Param *engine = engine_params(rig->settings);
    *values = (RigValues){due_frame, gain_of(&engine[ENGINE_GAIN], &engine[ENGINE_MUTE])};
    for (size_t i = 0; i < rig->slot_count; i++) {
        const Section *section = &rig->slots[i].section;
        const Param *common = &section->params[section->type->param_count];
        SlotValues *own = slot_values(&rig->slots[i], values);
        own->gain = section->type->process ? gain_of(&common[0], &common[1]) : 1;
        own->turn = section_turn(section);
        for (size_t k = 0; k < section->type->param_count; k++)
            own->values[k] = (LiveValue){section->params[k].number, section->params[k].writes};
    }
}

static uint64_t own_design_writes(const Slot *slot) {
    uint64_t writes = 0;
    for (size_t i = 0; i < slot->group->count; i++) {
        const Param *param = &slot->group->params[i];
        if (param->spec->access == PARAM_LIVE && param->spec != &gain_spec &&
            param->spec != &mute_spec)
            writes += param->writes;
    }
    return writes;
}

// The two counts are kept apart, so that no change of one hides a change of the other.
uint64_t slot_design_writes(const Slot *slot) {
    const Slot *followed = (const Slot *)slot->section.follows;
    return own_design_writes(slot) + (followed ? own_design_writes(followed) << 32 : 0);
}

void rig_commit(Rig *rig, uint64_t due_frame) {
    const uint64_t writes = param_table_writes(&rig->settings->table);
    if (writes == rig->committed_writes)
        return;
    rig->committed_writes = writes;
    rig_fill_values(rig, latest_draft(rig->published), due_frame);
    latest_publish(rig->published);
    for (size_t i = 0; i < rig->slot_count; i++) {
        Slot *slot = &rig->slots[i];
        const uint64_t design_writes = slot_design_writes(slot);
        const SectionType *type = slot->section.type;
        if (type->design && design_writes != slot->designed_writes &&
            (!type->needs_design || type->needs_design(&slot->section)))
            helper_request_design(slot->helper, due_frame);
        slot->designed_writes = slot_design_writes(slot);
    }
}

void rig_settle(Rig *rig) {
    rig_commit(rig, 0);
    rig_fill_values(rig, rig->values, 0);
    rig->gain = ramp_resting_at(rig->values->gain);
    for (size_t i = 0; i < rig->slot_count; i++)
        rig->slots[i].gain = ramp_resting_at(slot_values(&rig->slots[i], rig->values)->gain);
}
