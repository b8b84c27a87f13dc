// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/harmonics.h"

#include "dsp/math/hermitian.h"

#include <math.h>
#include <string.h>

size_t harmonic_order(size_t index) {
    return (size_t)sqrt((double)index);
}

// The normalised Legendre recurrences, with sin^m of the colatitude carried by (x + iy)^m.
void harmonics_toward(Vector direction, size_t order, double *values) {
    double sectoral = 1, cosine = 1, sine = 0;
    for (size_t degree = 0; degree <= order; degree++) {
        const double m = (double)degree;
        if (degree > 0) {
            sectoral *= sqrt((2 * m + 1) / (degree == 1 ? 1 : 2 * m));
            const double next_cosine = cosine * direction.x - sine * direction.y;
            sine = sine * direction.x + cosine * direction.y;
            cosine = next_cosine;
        }
        double legendre = sectoral, previous = 0, previous_step = 1;
        for (size_t n = degree; n <= order; n++) {
            values[n * n + n - degree] = legendre * sine;
            values[n * n + n + degree] = legendre * cosine;
            const double square = (double)((n + 1) * (n + 1));
            const double step = sqrt((4 * square - 1) / (square - m * m));
            const double next = step * (direction.z * legendre - previous / previous_step);
            previous = legendre;
            previous_step = step;
            legendre = next;
        }
    }
}

Vector spread_direction(size_t index, size_t count) {
    const double golden_angle_rad = M_PI * (3 - sqrt(5));
    const double z = 1 - (2 * (double)index + 1) / (double)count;
    const double across = sqrt(1 - z * z), azimuth_rad = golden_angle_rad * (double)index;
    return (Vector){across * cos(azimuth_rad), across * sin(azimuth_rad), z};
}

void harmonic_rotator_init(HarmonicRotator *rotator) {
    enum { COUNT = MAX_ROTATED_HARMONICS };
    double complex gram[COUNT * COUNT] = {0};
    for (size_t probe = 0; probe < ROTATION_PROBES; probe++) {
        double *values = rotator->analysis[probe];
        rotator->probes[probe] = spread_direction(probe, ROTATION_PROBES);
        harmonics_toward(rotator->probes[probe], MAX_ROTATED_ORDER, values);
        for (size_t a = 0; a < COUNT; a++)
            for (size_t b = 0; b < COUNT; b++)
                gram[a * COUNT + b] += values[a] * values[b];
    }
    hermitian_factor(gram, COUNT);
    for (size_t probe = 0; probe < ROTATION_PROBES; probe++) {
        double complex row[COUNT];
        for (size_t h = 0; h < COUNT; h++)
            row[h] = rotator->analysis[probe][h];
        hermitian_solve(gram, COUNT, row);
        for (size_t h = 0; h < COUNT; h++)
            rotator->analysis[probe][h] = creal(row[h]);
    }
}

void harmonic_rotation(const HarmonicRotator *rotator, Quaternion turn, size_t order,
                       double *matrix) {
    const size_t count = harmonic_count(order);
    memset(matrix, 0, count * count * sizeof *matrix);
    for (size_t probe = 0; probe < ROTATION_PROBES; probe++) {
        double turned[MAX_ROTATED_HARMONICS] = {0};
        harmonics_toward(quaternion_rotate(turn, rotator->probes[probe]), order, turned);
        for (size_t n = 0; n <= order; n++)
            for (size_t row = n * n; row < harmonic_count(n); row++)
                for (size_t column = n * n; column < harmonic_count(n); column++)
                    matrix[row * count + column] += turned[row] * rotator->analysis[probe][column];
    }
}
