// SPDX-License-Identifier: GPL-3.0-or-later
// The audio clock, and all that moves by it. It counts the frames that have been played, so it
// stands still through a dropout. Control thread only.
#pragma once

#include "control/glide.h"

typedef struct {
    double time_s, duration_s; // in its list of files; where a seek is on its way, its goal
    uint32_t jumps;            // grows with each seek
    bool playing, looping;
    bool ended; // by itself, or by a fault
} PlayerPlace;

typedef enum { MOTION_NONE, MOTION_RUNNING, MOTION_ENDLESS } Motion;

typedef struct TimelineRider {
    Motion (*advance)(void *context);
    void *context;
    struct TimelineRider *next;
} TimelineRider;

struct Timeline {
    // Given. False if the rig has no such player.
    bool (*find_player)(void *host, const char *name, PlayerPlace *place);
    void *host;

    double now_s; // when the next period starts
    double half_frame_s;
    Glides glides;
    TimelineRider *riders;
};
typedef struct Timeline Timeline;

// The rider must stay in place until it is removed, which is harmless if it was never added.
void timeline_add(Timeline *timeline, TimelineRider *rider);
void timeline_remove(Timeline *timeline, const TimelineRider *rider);
// Before each period, or more often: makes the writes that are due by `now_s`.
Motion timeline_advance(Timeline *timeline, const ParamTable *table);
