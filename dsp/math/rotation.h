// SPDX-License-Identifier: GPL-3.0-or-later
// Directions and rotations. x is front, y left, z up. Azimuth and yaw turn left, elevation and
// pitch go up, roll tilts right; yaw, then pitch, then roll, about the body's axes. Any thread.
#pragma once

typedef struct {
    double x, y, z;
} Vector;

// Of unit length. Takes a vector from the body's frame to the room's.
typedef struct {
    double w, x, y, z;
} Quaternion;

typedef struct {
    double yaw_deg, pitch_deg, roll_deg;
} Attitude;

#define QUATERNION_IDENTITY ((Quaternion){1, 0, 0, 0})

Vector vector_from_angles(double azimuth_deg, double elevation_deg); // of unit length
double vector_azimuth_deg(Vector v);
double vector_elevation_deg(Vector v);
Vector vector_add(Vector a, Vector b);
Vector vector_subtract(Vector a, Vector b);
Vector vector_scale(Vector v, double factor);
Vector vector_cross(Vector a, Vector b);
double vector_dot(Vector a, Vector b);
double vector_length(Vector v);

Quaternion quaternion_from_attitude(Attitude attitude);
Attitude quaternion_attitude(Quaternion q);
// A right-handed turn about the vector, by its length.
Quaternion quaternion_from_turn(Vector turn_rad);
// b first, then a, both about the room's axes.
Quaternion quaternion_multiply(Quaternion a, Quaternion b);
Quaternion quaternion_inverse(Quaternion q);
// The identity for a zero or non-finite q.
Quaternion quaternion_normalise(Quaternion q);
Vector quaternion_rotate(Quaternion q, Vector v);
double quaternion_angle_between_deg(Quaternion a, Quaternion b);
// Along the shorter way, at a constant rate; `share` from 0 (a) to 1 (b).
Quaternion quaternion_slerp(Quaternion a, Quaternion b, double share);
