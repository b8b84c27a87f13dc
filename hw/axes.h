// SPDX-License-Identifier: GPL-3.0-or-later
// Other makers' ways to write an orientation, brought onto our axes. Any thread.
#pragma once

#include "dsp/math/rotation.h"
#include "dsp/math/units.h"

static inline Quaternion quaternion_from_degrees(double yaw, double pitch, double roll) {
    return quaternion_from_attitude(
        (Attitude){remainder(yaw, 360), remainder(pitch, 360), remainder(roll, 360)});
}

static inline Quaternion quaternion_from_radians(double yaw, double pitch, double roll) {
    return quaternion_from_degrees(degrees_from_radians(yaw), degrees_from_radians(pitch),
                                   degrees_from_radians(roll));
}

static inline Quaternion quaternion_from_wxyz(const double numbers[4]) {
    return (Quaternion){numbers[0], numbers[1], numbers[2], numbers[3]};
}

// Phones and most head trackers have x to the right and y to the front.
static inline Quaternion quaternion_from_right_front_up(Quaternion q) {
    return (Quaternion){q.w, q.y, -q.x, q.z};
}

// Of unit length, give or take coarse rounding. False for NaN.
static inline bool quaternion_is_plausible(Quaternion q) {
    return fabs(sqrt(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z) - 1) < 0.1;
}
