// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/rig_parts.h"

void section_gives_orders(Section *section, OrderGiver *give) {
    slot_of(section)->give_orders = give;
}

void rig_commit_with_orders(Rig *rig, uint64_t due_frame, uint64_t stamp) {
    bool is_news = stamp != rig->committed_stamp;
    rig->committed_stamp = stamp;
    for (Slot *slot = rig->slots; slot < rig->slots + rig->slot_count; slot++) {
        SlotValues *draft = slot_values(slot, latest_draft(rig->published));
        draft->stamp = stamp;
        if (slot->give_orders)
            slot->give_orders(&slot->section, &draft->orders);
        is_news |= memcmp(&draft->orders, &slot->committed_orders, sizeof(Orders)) != 0;
        slot->committed_orders = draft->orders;
    }
    if (is_news)
        rig->committed_writes = UINT64_MAX; // so that it commits even if no value has changed
    rig_commit(rig, due_frame);
}

const Orders *section_orders(const Section *section) {
    return &slot_values((const Slot *)section, section->rig->values)->orders;
}

uint64_t rig_played_stamp(const Rig *rig) {
    return rig->slot_count > 0 ? slot_values(rig->slots, rig->values)->stamp : 0;
}
