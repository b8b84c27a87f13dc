// SPDX-License-Identifier: GPL-3.0-or-later
// From a sensor's readings to the turn and shift of what it is fixed to: fusion, mounting, signs
// and re-centring. False readings leave both as they were. Any thread.
#pragma once

#include "hw/imu_fusion.h"
#include "hw/sensor_health.h"

typedef struct {
    Attitude mounting; // of the sensor, on a body that is level and faces front
    bool inverse;      // the sensor reports the room as it sees it
    bool invert_yaw, invert_pitch, invert_roll;
    Attitude frame;                // of the axes that it reports against, in the room; not if raw
    Vector accelerometer_offset_g; // on the sensor's axes
} PoseSettings;

typedef struct {
    Quaternion turn;
    Vector shift_m;
} Placement;

#define PLACEMENT_CENTRE ((Placement){QUATERNION_IDENTITY, {0, 0, 0}})

typedef struct {
    PoseSettings settings;
    ImuFusion fusion;
    SensorHealth health;
    HealthVerdict verdict; // on the last reading
    bool has_reading, is_fused, wants_centre;
    Quaternion sensed; // the last sound reading; if fused, already on the body's axes
    Quaternion centre; // the body's orientation that counts as no turn
    struct {
        ImuFusion fusion;
        Quaternion sensed;
    } before_repeats; // to go back to, if the gyro proves frozen

    bool has_position, wants_origin;
    bool shares_axes; // position and orientation come together, so they have one front
    Vector position_m, origin_m;

    struct {
        Quaternion heading, lean;
        Vector shift_m;
    } slip; // what pose_go_on_from has added
} Pose;

Pose pose_start(const PoseSettings *settings);
// A new mounting, frame or accelerometer offset also undoes re-centring.
void pose_configure(Pose *pose, const PoseSettings *settings);
void pose_add(Pose *pose, const TrackerReading *reading);
void pose_add_position(Pose *pose, Vector position_m);
// For a sensor that has been away, and may be another.
void pose_resume(Pose *pose);

// The present orientation and position, or else the first to come, count as no turn and no shift.
void pose_recentre(Pose *pose);
// The present ones count as `placement`, until the next re-centring or pose_forget_slip.
void pose_go_on_from(Pose *pose, Placement placement);
void pose_forget_slip(Pose *pose);

Placement pose_placement(const Pose *pose);
// A reported orientation after `inverse` and the reversed angles.
Quaternion pose_with_signs(Quaternion q, const PoseSettings *settings);
