// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/timeline.h"

void timeline_add(Timeline *timeline, TimelineRider *rider) {
    rider->next = timeline->riders;
    timeline->riders = rider;
}

void timeline_remove(Timeline *timeline, const TimelineRider *rider) {
    TimelineRider **link = &timeline->riders;
    while (*link && *link != rider)
        link = &(*link)->next;
    if (*link)
        *link = rider->next;
}

Motion timeline_advance(Timeline *timeline, const ParamTable *table) {
    Motion most = MOTION_NONE;
    for (const TimelineRider *rider = timeline->riders; rider; rider = rider->next) {
        const Motion motion = rider->advance(rider->context);
        most = motion > most ? motion : most;
    }
    glides_advance(&timeline->glides, table, timeline->now_s);
    return most == MOTION_NONE && timeline->glides.count > 0 ? MOTION_RUNNING : most;
}
