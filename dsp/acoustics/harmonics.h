// SPDX-License-Identifier: GPL-3.0-or-later
// Real spherical harmonics in AmbiX's order (ACN) and signs, each with a mean square of 1 (N3D).
// Nothing here allocates, so any thread may call it.
#pragma once

#include "dsp/math/rotation.h"

#include <stddef.h>

#define MAX_BEAM_ORDER 5
#define MAX_BEAM_HARMONICS 36

static inline size_t harmonic_count(size_t order) {
    return (order + 1) * (order + 1);
}

size_t harmonic_order(size_t index);

// values[harmonic_count(order)] toward a direction of unit length. Any order.
void harmonics_toward(Vector direction, size_t order, double *values);

// One of `count` directions that share the sphere evenly (a Fibonacci spiral).
Vector spread_direction(size_t index, size_t count);

#define MAX_ROTATED_ORDER 3
#define MAX_ROTATED_HARMONICS 16
#define ROTATION_PROBES 32

// Finds a rotation's matrix from what it does to a few directions.
typedef struct {
    Vector probes[ROTATION_PROBES];
    double analysis[ROTATION_PROBES][MAX_ROTATED_HARMONICS];
} HarmonicRotator;

void harmonic_rotator_init(HarmonicRotator *rotator);
// matrix[row * harmonic_count(order) + column] takes the harmonics toward any direction to those
// toward the turned direction. It is zero between different orders.
void harmonic_rotation(const HarmonicRotator *rotator, Quaternion turn, size_t order,
                       double *matrix);
