// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/rotation.h"

#include "dsp/math/units.h"

Vector vector_from_angles(double azimuth_deg, double elevation_deg) {
    const double azimuth = radians_from_degrees(azimuth_deg);
    const double elevation = radians_from_degrees(elevation_deg);
    return (Vector){cos(azimuth) * cos(elevation), sin(azimuth) * cos(elevation), sin(elevation)};
}

double vector_azimuth_deg(Vector v) {
    return degrees_from_radians(atan2(v.y, v.x));
}

double vector_elevation_deg(Vector v) {
    return degrees_from_radians(atan2(v.z, hypot(v.x, v.y)));
}

Vector vector_add(Vector a, Vector b) {
    return (Vector){a.x + b.x, a.y + b.y, a.z + b.z};
}

Vector vector_subtract(Vector a, Vector b) {
    return (Vector){a.x - b.x, a.y - b.y, a.z - b.z};
}

Vector vector_scale(Vector v, double factor) {
    return (Vector){v.x * factor, v.y * factor, v.z * factor};
}

Vector vector_cross(Vector a, Vector b) {
    return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

double vector_dot(Vector a, Vector b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

double vector_length(Vector v) {
    return sqrt(vector_dot(v, v));
}

Quaternion quaternion_from_turn(Vector turn_rad) {
    const double angle_rad = vector_length(turn_rad);
    const Vector v = vector_scale(turn_rad, angle_rad > 0 ? sin(angle_rad / 2) / angle_rad : 0);
    return (Quaternion){cos(angle_rad / 2), v.x, v.y, v.z};
}

Quaternion quaternion_from_attitude(Attitude attitude) {
    // With y to the left, raising the nose is a negative turn about y.
    const Vector yaw = {0, 0, radians_from_degrees(attitude.yaw_deg)};
    const Vector pitch = {0, -radians_from_degrees(attitude.pitch_deg), 0};
    const Vector roll = {radians_from_degrees(attitude.roll_deg), 0, 0};
    return quaternion_multiply(
        quaternion_multiply(quaternion_from_turn(yaw), quaternion_from_turn(pitch)),
        quaternion_from_turn(roll));
}

Attitude quaternion_attitude(Quaternion q) {
    const Vector front = quaternion_rotate(q, (Vector){1, 0, 0});
    const Vector left = quaternion_rotate(q, (Vector){0, 1, 0});
    const Vector up = quaternion_rotate(q, (Vector){0, 0, 1});
    if (hypot(front.x, front.y) < 1e-9) // at a pole yaw and roll are one turn: call it yaw
        return (Attitude){degrees_from_radians(atan2(-left.x, left.y)), copysign(90, front.z), 0};
    return (Attitude){vector_azimuth_deg(front), vector_elevation_deg(front),
                      degrees_from_radians(atan2(left.z, up.z))};
}

Quaternion quaternion_multiply(Quaternion a, Quaternion b) {
    return (Quaternion){a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
                        a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
                        a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
                        a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w};
}

Quaternion quaternion_inverse(Quaternion q) {
    return (Quaternion){q.w, -q.x, -q.y, -q.z};
}

Quaternion quaternion_normalise(Quaternion q) {
    const double length = sqrt(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z);
    if (!isnormal(length))
        return QUATERNION_IDENTITY;
    return (Quaternion){q.w / length, q.x / length, q.y / length, q.z / length};
}

Vector quaternion_rotate(Quaternion q, Vector v) {
    const Vector axis = {q.x, q.y, q.z};
    const Vector twice = vector_scale(vector_cross(axis, v), 2);
    return vector_add(vector_add(v, vector_scale(twice, q.w)), vector_cross(axis, twice));
}

// The shorter turn that takes a to b, in a's frame.
static Vector turn_between_rad(Quaternion a, Quaternion b) {
    const Quaternion step = quaternion_multiply(quaternion_inverse(a), b);
    const Vector axis = {step.x, step.y, step.z};
    const double sine = vector_length(axis);
    const double angle_rad = copysign(2 * atan2(sine, fabs(step.w)), step.w);
    return vector_scale(axis, sine > 0 ? angle_rad / sine : 0);
}

double quaternion_angle_between_deg(Quaternion a, Quaternion b) {
    return degrees_from_radians(vector_length(turn_between_rad(a, b)));
}

Quaternion quaternion_slerp(Quaternion a, Quaternion b, double share) {
    const Quaternion part = quaternion_from_turn(vector_scale(turn_between_rad(a, b), share));
    return quaternion_normalise(quaternion_multiply(a, part));
}
