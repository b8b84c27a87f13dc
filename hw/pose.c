// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/pose.h"

#include "hw/axes.h"

Pose pose_start(const PoseSettings *settings) {
    return (Pose){
        .settings = *settings, .sensed = QUATERNION_IDENTITY, .centre = QUATERNION_IDENTITY};
}

void pose_configure(Pose *pose, const PoseSettings *settings) {
    const Attitude *before = &pose->settings.mounting, *after = &settings->mounting;
    if (before->yaw_deg != after->yaw_deg || before->pitch_deg != after->pitch_deg ||
        before->roll_deg != after->roll_deg) {
        pose->fusion = (ImuFusion){0};
        pose->centre = QUATERNION_IDENTITY;
    }
    pose->settings = *settings;
}

static Quaternion heading_of(Attitude attitude) {
    return quaternion_from_degrees(attitude.yaw_deg, 0, 0);
}

static Quaternion with_signs(Quaternion q, const PoseSettings *settings) {
    if (settings->inverse)
        q = quaternion_inverse(q);
    if (!settings->invert_yaw && !settings->invert_pitch && !settings->invert_roll)
        return q;
    const Attitude a = quaternion_attitude(q);
    return quaternion_from_degrees(settings->invert_yaw ? -a.yaw_deg : a.yaw_deg,
                                   settings->invert_pitch ? -a.pitch_deg : a.pitch_deg,
                                   settings->invert_roll ? -a.roll_deg : a.roll_deg);
}

// A sensor's own zero heading is taken to be where it points when the body faces front.
static Quaternion body_orientation(const Pose *pose) {
    const Quaternion sensed = with_signs(pose->sensed, &pose->settings);
    if (pose->is_fused)
        return sensed;
    const Attitude mounting = pose->settings.mounting;
    return quaternion_multiply(quaternion_multiply(heading_of(mounting), sensed),
                               quaternion_inverse(quaternion_from_attitude(mounting)));
}

void pose_add(Pose *pose, const TrackerReading *reading) {
    pose->has_reading = true;
    pose->is_fused = reading->format == TRACKER_IMU;
    if (pose->is_fused) {
        const Quaternion mounting = quaternion_from_attitude(pose->settings.mounting);
        ImuSample sample = reading->imu;
        sample.rate_deg_s = quaternion_rotate(mounting, sample.rate_deg_s);
        sample.acceleration_g = quaternion_rotate(mounting, sample.acceleration_g);
        pose->sensed = imu_fusion_add(&pose->fusion, &sample);
    } else {
        pose->sensed = reading->orientation;
    }
    if (pose->wants_centre)
        pose_recentre(pose);
}

void pose_recentre(Pose *pose) {
    pose->wants_centre = !pose->has_reading;
    if (!pose->has_reading)
        return;
    pose->centre = body_orientation(pose);
    if (pose->is_fused)
        imu_fusion_settle(&pose->fusion);
}

// The centre's heading becomes the front, and its tilt counts as part of the mounting. So a turn
// about the vertical stays pure yaw, however the sensor was leaning.
Quaternion pose_turn(const Pose *pose) {
    if (!pose->has_reading)
        return QUATERNION_IDENTITY;
    const Quaternion heading = heading_of(quaternion_attitude(pose->centre));
    const Quaternion turn =
        quaternion_multiply(body_orientation(pose), quaternion_inverse(pose->centre));
    return quaternion_normalise(
        quaternion_multiply(quaternion_multiply(quaternion_inverse(heading), turn), heading));
}
