// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps a room's responses at the ears up with its listener. The helper thread, or in `create`.
//
// The reverberation of many drivers takes too long for head tracking. So while such a listener is
// in motion, only the early paths follow at once, and the rest now and then. Once they are still,
// the responses are those of their pose, whatever came before.
#pragma once

#include "dsp/room/room_model.h"

typedef struct {
    RoomModel *model;
    const RoomSource *sources;
    size_t source_count;
    FilterMatrix *responses; // whose first two outputs are the ears
    bool live;               // then the first step of a move does not wait for the rest either

    FilterMatrix *early, *late; // NULL where the whole is quick enough
    Listener listener, late_listener;
    double moved_s, late_s; // when the listener last moved, and the late part last suited them
    bool late_is_stale;
} Ears;

bool ears_come_in_parts(const RoomSetup *setup, size_t feeds);
// After the first five fields are set. False without memory; close it even then.
bool ears_open(Ears *ears, const RoomSetup *setup, Listener listener);
void ears_close(Ears *ears);

// The times are those of the sound played so far.
void ears_move(Ears *ears, Listener listener, double now_s);
// Call it often. True when it has changed the responses.
bool ears_settle(Ears *ears, double now_s);
