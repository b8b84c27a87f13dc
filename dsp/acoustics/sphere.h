// SPDX-License-Identifier: GPL-3.0-or-later
// The field of one driver, a vibrating cap on a rigid sphere (Haneda's model). Everything is
// relative to the same driver on its own axis, in level and in time: there the response is exactly
// 1, and a delay of t reads exp(-i 2 pi f t). Any thread but the audio thread.
#pragma once

#include <complex.h>
#include <stddef.h>

typedef struct {
    double radius_m;
    double driver_diameter_m; // above 0, at most the sphere's
    double speed_of_sound_m_s;
} Sphere;

// Enough while the circumference is under 470 wavelengths. Beyond that the pattern stays as it is.
#define SPHERE_MAX_MODES 512

// The response at an angle from the axis is the sum of strength[n] * P_n(cos angle).
typedef struct {
    size_t count; // at least 8
    double complex strength[SPHERE_MAX_MODES];
} SphereModes;

// Once per frequency (0 is allowed), then sphere_response for each angle.
void sphere_modes(const Sphere *sphere, double frequency_hz, SphereModes *modes);
// The same at a distance from the centre, where `nearness` is the radius over that distance: from
// 0, the far field, to SPHERE_MAX_NEARNESS.
#define SPHERE_MAX_NEARNESS 0.6
void sphere_modes_near(const Sphere *sphere, double frequency_hz, double nearness,
                       SphereModes *modes);
double complex sphere_response(const SphereModes *modes, double angle_cosine);

// The mean over all directions of one driver's response times the conjugate of another's, whose
// axis is at this angle to its own.
double sphere_mutual_power(const SphereModes *modes, double angle_cosine);

// The Legendre polynomials P_0(x) to P_(count - 1)(x).
void legendre_values(double x, size_t count, double *values);
