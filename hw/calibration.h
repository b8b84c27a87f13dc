// SPDX-License-Identifier: GPL-3.0-or-later
// Finds how a sensor is mounted, its signs and its accelerometer's offset, from a few poses in
// which it is held still. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "hw/pose.h"

// Ahead, up and left settle where it points. Only the last can tell a reversed roll.
typedef enum { HELD_AHEAD, HELD_UP, HELD_LEFT, HELD_TILTED, HELD_COUNT } HeldPose;

// Starts zeroed.
typedef struct {
    size_t held; // poses so far; the one that is wanted next
    Quaternion orientations[HELD_COUNT];
    Vector accelerations_g[HELD_COUNT];
    bool is_raw, has_acceleration;

    ImuFusion gyro; // alone, since the accelerometer is in doubt
    struct {
        size_t readings;
        double since_s;
        Quaternion orientation;
        Vector acceleration_sum_g;
    } stillness;
} Calibration;

// True when the reading completes a pose.
bool calibration_add(Calibration *calibration, const TrackerReading *reading, double time_s);

// From the first `poses`: three or four. The error says which move did not fit.
bool calibration_solve(const Calibration *calibration, size_t poses, PoseSettings *settings,
                       Error *error);
