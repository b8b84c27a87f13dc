// SPDX-License-Identifier: GPL-3.0-or-later
// Where a source is over time. Create and destroy off the audio thread; look up on any.
#pragma once

#include "dsp/math/rotation.h"

#include <stddef.h>

typedef struct {
    double time_s;
    Vector position_m; // z is 0
} TrackPoint;

typedef struct {
    size_t count;        // at least 1
    TrackPoint points[]; // in order of time
} Track;

// Zeroed. NULL without memory; release with free.
Track *track_create(size_t count);

// In a straight line between points; at rest before the first and after the last.
Vector track_position(const Track *track, double time_s);
