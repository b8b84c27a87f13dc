// SPDX-License-Identifier: GPL-3.0-or-later
// The control thread's side of a rig on several machines. The leader gathers live writes into
// batches, each due at one frame, with one batch under way at a time; a follower applies them.
#pragma once

#include "control/loop.h"
#include "engine/sections/nodes/link.h"

typedef struct Relay Relay;

// Control thread only. NULL without memory.
Relay *relay_create(NodeLink *link, Loop *loop);
void relay_destroy(Relay *relay);

// After a reload: the whole state travels again.
void relay_start_afresh(Relay *relay);

// Sends or applies one batch. True when the table is now to be committed for `due_frame`.
bool relay_exchange(Relay *relay, const ParamTable *table, uint64_t *due_frame);

// Says who has joined and left.
void relay_report(Relay *relay, const ParamTable *table);
