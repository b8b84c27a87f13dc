// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/script_clock.h"

#include <math.h>
#include <stdio.h>

static bool find_place(const ScriptClock *clock, const Timeline *timeline, PlayerPlace *place) {
    return clock->player[0] && timeline->find_player(timeline->host, clock->player, place);
}

void script_clock_follow(ScriptClock *clock, const Timeline *timeline, const char *player,
                         bool waits) {
    snprintf(clock->player, sizeof clock->player, "%s", player);
    clock->is_led = find_place(clock, timeline, &clock->place) && (waits || clock->place.playing);
    clock->own_seek = false;
}

bool script_clock_advance(ScriptClock *clock, const Timeline *timeline) {
    const double passed_s = timeline->now_s - clock->audio_s;
    clock->audio_s = timeline->now_s;
    PlayerPlace now = {.ended = true};
    find_place(clock, timeline, &now);
    const PlayerPlace before = clock->place;
    const bool jumped = now.jumps != before.jumps;
    double moved_s = now.time_s - before.time_s;
    if (!jumped && now.looping && now.duration_s > 0 && moved_s != 0)
        moved_s += now.duration_s * fmax(round((passed_s - moved_s) / now.duration_s), moved_s < 0);
    // The last frames before the end leave the player at its start, not yet marked as ended.
    const bool wrapped = !jumped && moved_s < 0;
    const bool follows = clock->is_led && !now.ended && !wrapped && (jumped || !clock->own_seek);
    clock->time_s += follows ? moved_s : passed_s;
    clock->own_seek &= moved_s == 0 && now.playing;
    clock->is_led = !now.ended && (clock->is_led || now.playing);
    clock->place = now;
    return follows && jumped;
}

void script_clock_overlook(ScriptClock *clock, const Timeline *timeline) {
    PlayerPlace now;
    if (!find_place(clock, timeline, &now))
        return;
    if (now.jumps != clock->place.jumps)
        clock->own_seek = now.playing;
    else
        now.time_s = clock->place.time_s; // what it has played meanwhile is still to be counted
    if (now.playing != clock->place.playing)
        clock->is_led = now.playing;
    clock->place = now;
}

bool script_clock_is_paused(const ScriptClock *clock) {
    return clock->is_led && !clock->place.playing;
}
