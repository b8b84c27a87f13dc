// SPDX-License-Identifier: GPL-3.0-or-later
// A script's time. It runs with the audio clock, but keeps its place in the music: it waits while
// someone else has paused its player, and jumps with their seek. Control thread only.
#pragma once

#include "control/timeline.h"

typedef struct {
    double time_s;
    double audio_s;    // the timeline's, when it was last read
    char player[64];   // "" for none
    PlayerPlace place; // as last seen
    bool is_led;       // by the player, which the script expects to be playing
    bool own_seek;     // is on its way, and takes none of the script's time
} ScriptClock;

// With `waits`, a player that is paused now holds the clock too.
void script_clock_follow(ScriptClock *clock, const Timeline *timeline, const char *player,
                         bool waits);
// True if it has jumped.
bool script_clock_advance(ScriptClock *clock, const Timeline *timeline);
// Takes what has been done to the player since then as the script's own doing.
void script_clock_overlook(ScriptClock *clock, const Timeline *timeline);
bool script_clock_is_paused(const ScriptClock *clock);
