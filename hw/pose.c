// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/pose.h"

#include "hw/axes.h"

Pose pose_start(const PoseSettings *settings) {
    Pose pose = {
        .settings = *settings, .sensed = QUATERNION_IDENTITY, .centre = QUATERNION_IDENTITY};
    pose_forget_slip(&pose);
    return pose;
}

static bool attitudes_differ(Attitude a, Attitude b) {
    return a.yaw_deg != b.yaw_deg || a.pitch_deg != b.pitch_deg || a.roll_deg != b.roll_deg;
}

void pose_configure(Pose *pose, const PoseSettings *settings) {
    const PoseSettings *before = &pose->settings;
    if (attitudes_differ(before->mounting, settings->mounting) ||
        attitudes_differ(before->frame, settings->frame) ||
        vector_length(vector_subtract(before->accelerometer_offset_g,
                                      settings->accelerometer_offset_g)) > 0) {
        pose->fusion = pose->before_repeats.fusion = (ImuFusion){0};
        pose->centre = QUATERNION_IDENTITY;
        pose_forget_slip(pose);
    }
    pose->settings = *settings;
}

static Quaternion heading_of(Attitude attitude) {
    return quaternion_from_degrees(attitude.yaw_deg, 0, 0);
}

Quaternion pose_with_signs(Quaternion q, const PoseSettings *settings) {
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
    const Quaternion sensed = pose_with_signs(pose->sensed, &pose->settings);
    if (pose->is_fused)
        return sensed;
    const Attitude mounting = pose->settings.mounting;
    const Quaternion upright =
        quaternion_multiply(quaternion_from_attitude(pose->settings.frame), sensed);
    return quaternion_multiply(quaternion_multiply(heading_of(mounting), upright),
                               quaternion_inverse(quaternion_from_attitude(mounting)));
}

static void add_sample(Pose *pose, ImuSample sample) {
    const Quaternion mounting = quaternion_from_attitude(pose->settings.mounting);
    const Vector bias_deg_s =
        quaternion_rotate(quaternion_inverse(mounting), pose->fusion.bias.bias_deg_s);
    const HealthVerdict before = pose->verdict;
    pose->verdict = sensor_health_of_sample(&pose->health, &sample, bias_deg_s);
    if (pose->verdict == HEALTH_FROZEN && before != HEALTH_FROZEN) {
        imu_fusion_rewind(&pose->fusion, &pose->before_repeats.fusion);
        pose->sensed = pose->before_repeats.sensed;
    }
    if (pose->verdict == HEALTH_FROZEN || pose->verdict == HEALTH_ZEROS) {
        imu_fusion_skip(&pose->fusion, &sample);
        return;
    }
    if (pose->verdict != HEALTH_DOUBTFUL) {
        pose->before_repeats.fusion = pose->fusion;
        pose->before_repeats.sensed = pose->sensed;
    }
    sample.has_acceleration &= pose->verdict != HEALTH_NO_GRAVITY && pose->health.had_gravity;
    sample.rate_deg_s = quaternion_rotate(mounting, sample.rate_deg_s);
    sample.acceleration_g = quaternion_rotate(
        mounting, vector_subtract(sample.acceleration_g, pose->settings.accelerometer_offset_g));
    const Quaternion fused = imu_fusion_add(&pose->fusion, &sample);
    if (pose->verdict != HEALTH_DOUBTFUL)
        pose->sensed = fused;
}

static void centre_orientation(Pose *pose) {
    pose->wants_centre = false;
    pose->centre = body_orientation(pose);
    if (pose->is_fused)
        imu_fusion_settle(&pose->fusion);
}

void pose_add(Pose *pose, const TrackerReading *reading) {
    pose->is_fused = reading->is_raw;
    if (reading->is_raw) {
        add_sample(pose, reading->imu);
    } else {
        pose->verdict = sensor_health_of_orientation(&pose->health, reading);
        if (pose->verdict == HEALTH_GOOD)
            pose->sensed = reading->orientation;
    }
    pose->has_reading |= pose->verdict != HEALTH_ZEROS;
    if (pose->wants_centre && pose->has_reading)
        centre_orientation(pose);
    if (reading->has_position) {
        pose_add_position(pose, reading->position_m);
        pose->shares_axes = true;
    }
}

void pose_add_position(Pose *pose, Vector position_m) {
    if (pose->wants_origin)
        pose->origin_m = position_m;
    pose->position_m = position_m;
    pose->has_position = true;
    pose->wants_origin = pose->shares_axes = false;
}

void pose_resume(Pose *pose) {
    imu_fusion_resume(&pose->fusion);
    pose->health = (SensorHealth){0};
    pose->verdict = HEALTH_GOOD;
}

void pose_recentre(Pose *pose) {
    pose->wants_centre = pose->wants_origin = !pose->has_reading && !pose->has_position;
    pose->origin_m = pose->position_m;
    pose_forget_slip(pose);
    if (pose->has_reading)
        centre_orientation(pose);
}

// The centre's heading becomes the front, and its tilt counts as part of the mounting. So a turn
// about the vertical stays pure yaw, however the sensor was leaning.
static Placement from_centre(const Pose *pose) {
    const Quaternion heading = heading_of(quaternion_attitude(pose->centre));
    const Quaternion back = quaternion_inverse(heading);
    const Quaternion turn =
        quaternion_multiply(body_orientation(pose), quaternion_inverse(pose->centre));
    const Vector moved_m = vector_subtract(pose->position_m, pose->origin_m);
    return (Placement){pose->has_reading
                           ? quaternion_multiply(quaternion_multiply(back, turn), heading)
                           : QUATERNION_IDENTITY,
                       pose->shares_axes ? quaternion_rotate(back, moved_m) : moved_m};
}

// The difference is split as the centre is, and for the same reason.
void pose_go_on_from(Pose *pose, Placement placement) {
    const Placement now = from_centre(pose);
    pose->slip.heading = quaternion_from_degrees(
        quaternion_attitude(placement.turn).yaw_deg - quaternion_attitude(now.turn).yaw_deg, 0, 0);
    pose->slip.lean = quaternion_multiply(
        quaternion_inverse(quaternion_multiply(pose->slip.heading, now.turn)), placement.turn);
    pose->slip.shift_m = vector_subtract(placement.shift_m, now.shift_m);
}

void pose_forget_slip(Pose *pose) {
    pose->slip.heading = pose->slip.lean = QUATERNION_IDENTITY;
    pose->slip.shift_m = (Vector){0};
}

Placement pose_placement(const Pose *pose) {
    const Placement now = from_centre(pose);
    const Quaternion turn =
        quaternion_multiply(quaternion_multiply(pose->slip.heading, now.turn), pose->slip.lean);
    return (Placement){quaternion_normalise(turn), vector_add(now.shift_m, pose->slip.shift_m)};
}
