// SPDX-License-Identifier: GPL-3.0-or-later
// From a sensor's readings to the turn of what it is fixed to: fusion, mounting, signs and
// re-centring. Any thread.
#pragma once

#include "hw/imu_fusion.h"

typedef struct {
    Attitude mounting; // of the sensor, on a body that is level and faces front
    bool inverse;      // the sensor reports the room as it sees it
    bool invert_yaw, invert_pitch, invert_roll;
} PoseSettings;

typedef struct {
    PoseSettings settings;
    ImuFusion fusion;
    bool has_reading, is_fused, wants_centre;
    Quaternion sensed; // the last reading; if fused, already on the body's axes
    Quaternion centre; // the body's orientation that counts as no turn
} Pose;

Pose pose_start(const PoseSettings *settings);
// A new mounting also undoes re-centring.
void pose_configure(Pose *pose, const PoseSettings *settings);
void pose_add(Pose *pose, const TrackerReading *reading);
// The present orientation, or else the first to come, counts as no turn.
void pose_recentre(Pose *pose);
Quaternion pose_turn(const Pose *pose);
