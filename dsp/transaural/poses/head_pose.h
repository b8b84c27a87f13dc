// SPDX-License-Identifier: GPL-3.0-or-later
// How a listener's head is turned, and where it is. Any thread.
#pragma once

#include "dsp/math/rotation.h"

#include <math.h>
#include <stddef.h>

enum { POSE_YAW, POSE_PITCH, POSE_ROLL, POSE_X, POSE_Y, POSE_Z, POSE_AXES };

// The axes as tables and learnt files name them.
#define POSE_AXIS_NAMES "yaw", "pitch", "roll", "x", "y", "z"

// Degrees, then metres from the listener's usual place. All zero is *at rest*.
typedef struct {
    double on[POSE_AXES];
} HeadPose;

static inline HeadPose head_pose_from(Quaternion turn, Vector place_m) {
    const Attitude attitude = quaternion_attitude(turn);
    return (HeadPose){
        {attitude.yaw_deg, attitude.pitch_deg, attitude.roll_deg, place_m.x, place_m.y, place_m.z}};
}

static inline Quaternion head_pose_turn(HeadPose pose) {
    return quaternion_from_attitude(
        (Attitude){pose.on[POSE_YAW], pose.on[POSE_PITCH], pose.on[POSE_ROLL]});
}

static inline Vector head_pose_place_m(HeadPose pose) {
    return (Vector){pose.on[POSE_X], pose.on[POSE_Y], pose.on[POSE_Z]};
}

// a - b on one axis; angles go the shorter way round.
static inline double pose_axis_difference(size_t axis, double a, double b) {
    return axis < POSE_X ? remainder(a - b, 360) : a - b;
}

// With each axis in units of its scale.
static inline double head_pose_distance(HeadPose a, HeadPose b, const HeadPose *scale) {
    double sum = 0;
    for (size_t axis = 0; axis < POSE_AXES; axis++) {
        const double part = pose_axis_difference(axis, a.on[axis], b.on[axis]) / scale->on[axis];
        sum += part * part;
    }
    return sqrt(sum);
}

// As the yaw that would change the ears' sound as much: a degree moves each ear by 1.5 mm, and a
// nod hardly moves them.
static inline double head_pose_distance_deg(HeadPose a, HeadPose b) {
    return head_pose_distance(a, b, &(HeadPose){{1, 3, 2, 0.003, 0.002, 0.003}});
}
