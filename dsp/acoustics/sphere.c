// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/sphere.h"

#include "dsp/math/gsl_errors.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <gsl/gsl_sf_legendre.h>

// Limits on ka, the circumference in wavelengths. The lower keeps the Hankel functions finite.
static const double LOWEST_KA = 1e-9, HIGHEST_KA = 470;

void legendre_values(double x, size_t count, double *values) {
    if (count > 0)
        gsl_sf_legendre_Pl_array((int)count - 1, clamp(x, -1, 1), values);
}

void sphere_modes(const Sphere *sphere, double frequency_hz, SphereModes *modes) {
    sphere_modes_near(sphere, frequency_hz, 0, modes);
}

void sphere_modes_near(const Sphere *sphere, double frequency_hz, double nearness,
                       SphereModes *modes) {
    const double ka = clamp(2 * M_PI * frequency_hz * sphere->radius_m / sphere->speed_of_sound_m_s,
                            LOWEST_KA, HIGHEST_KA);
    modes->count = (size_t)(ka + 4 * cbrt(ka)) + 8 + (size_t)(ceil(12 * nearness));

    const double rim_sine = fmin(sphere->driver_diameter_m / (2 * sphere->radius_m), 1);
    double rim[SPHERE_MAX_MODES + 1] = {0};
    legendre_values(sqrt(1 - rim_sine * rim_sine), modes->count + 1, rim);

    // Spherical Hankel functions of the second kind, without their common factor exp(-i ka). The
    // upward recurrence is stable for them, and unlike GSL's cannot abort on underflow.
    double complex previous = 1 / ka, hankel = I / ka, on_axis = 0;
    // The same at the listener, over that of order 0. Far away each order is a quarter turn on.
    double complex previous_outward = -I, outward = 1;
    for (size_t n = 0; n < modes->count; n++) {
        const double order = (double)n;
        const double complex derivative = previous - (order + 1) / ka * hankel;
        const double cap = ((n == 0 ? 1 : rim[n - 1]) - rim[n + 1]) / 2;
        modes->strength[n] = cap * outward / derivative;
        on_axis += modes->strength[n];

        const double complex next = (2 * order + 1) / ka * hankel - previous;
        previous = hankel;
        hankel = next;
        const double complex next_outward =
            (2 * order + 1) * nearness / ka * outward - previous_outward;
        previous_outward = outward;
        outward = next_outward;
    }
    const double complex scale = 1 / on_axis;
    for (size_t n = 0; n < modes->count; n++)
        modes->strength[n] *= scale;
}

double complex sphere_response(const SphereModes *modes, double angle_cosine) {
    double legendre[SPHERE_MAX_MODES];
    legendre_values(angle_cosine, modes->count, legendre);
    double complex response = 0;
    for (size_t n = 0; n < modes->count; n++)
        response += modes->strength[n] * legendre[n];
    return response;
}

double sphere_mutual_power(const SphereModes *modes, double angle_cosine) {
    double legendre[SPHERE_MAX_MODES];
    legendre_values(angle_cosine, modes->count, legendre);
    double power = 0;
    for (size_t n = 0; n < modes->count; n++) {
        const double complex strength = modes->strength[n];
        power += power_of(strength) * legendre[n] / (double)(2 * n + 1);
    }
    return power;
}
