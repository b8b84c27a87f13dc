// SPDX-License-Identifier: GPL-3.0-or-later
// What reaches the audio thread in step with the values: a section's orders to its own audio side,
// and a stamp by which the frame of a commit can be told.
#pragma once

#include "engine/core/rig.h"

typedef struct {
    unsigned char bytes[32];
} Orders;

typedef void OrderGiver(const Section *section, Orders *orders); // control thread

// In `create`.
void section_gives_orders(Section *section, OrderGiver *give);
// Control thread: rig_commit, with these besides. Stamps only grow.
void rig_commit_with_orders(Rig *rig, uint64_t due_frame, uint64_t stamp);

// Audio thread. Both are zero at first. A plain commit may bring older ones again, so count them.
const Orders *section_orders(const Section *section);
uint64_t rig_played_stamp(const Rig *rig);
