// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/opentrack.h"

#include "hw/axes.h"

#include <string.h>

// The signs are those that its FlightGear output implies.
enum { LEFT_CM, UP_CM, BACK_CM, RIGHTWARD_DEG, UPWARD_DEG, LEFT_TILT_DEG, NUMBER_COUNT };
#define MOST_CM_OR_DEG 1000.0

bool opentrack_parse(const void *datagram, size_t bytes, TrackerReading *reading) {
    double n[NUMBER_COUNT];
    if (bytes != sizeof n)
        return false;
    memcpy(n, datagram, sizeof n);
    for (size_t i = 0; i < NUMBER_COUNT; i++)
        if (!(fabs(n[i]) <= MOST_CM_OR_DEG))
            return false;
    *reading = (TrackerReading){
        TRACKER_OPENTRACK, .has_position = true,
        .orientation = quaternion_from_degrees(-n[RIGHTWARD_DEG], n[UPWARD_DEG], -n[LEFT_TILT_DEG]),
        .position_m = {-n[BACK_CM] / 100, n[LEFT_CM] / 100, n[UP_CM] / 100}};
    return true;
}
