// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/room/moving/track.h"

#include <stdlib.h>

Track *track_create(size_t count) {
    Track *track = calloc(1, sizeof *track + count * sizeof(TrackPoint));
    if (track)
        track->count = count;
    return track;
}

Vector track_position(const Track *track, double time_s) {
    const TrackPoint *before = track->points, *after = before + track->count - 1;
    if (time_s <= before->time_s)
        return before->position_m;
    if (time_s >= after->time_s)
        return after->position_m;
    while (after - before > 1) {
        const TrackPoint *middle = before + (after - before) / 2;
        if (middle->time_s <= time_s)
            before = middle;
        else
            after = middle;
    }
    const double share = (time_s - before->time_s) / (after->time_s - before->time_s);
    return vector_add(before->position_m,
                      vector_scale(vector_subtract(after->position_m, before->position_m), share));
}
