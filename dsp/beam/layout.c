// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/layout.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

enum { RING = 5 };

static Vector on_ring(size_t place, bool staggered, double elevation_rad) {
    return vector_from_angles(72 * (double)place + (staggered ? 36 : 0),
                              degrees_from_radians(elevation_rad));
}

Vector icosahedron_face(size_t index) {
    const double outer_rad = atan((3 + sqrt(5)) / 4), inner_rad = atan((3 - sqrt(5)) / 4);
    const double elevations_rad[] = {outer_rad, inner_rad, -inner_rad, -outer_rad};
    return on_ring(index % RING, index >= 2 * RING, elevations_rad[index / RING]);
}

Vector dodecahedron_face(size_t index) {
    if (index == 0 || index == DODECAHEDRON_FACES - 1)
        return (Vector){0, 0, index == 0 ? 1 : -1};
    const bool lower = index > RING;
    return on_ring((index - 1) % RING, lower, lower ? -atan(0.5) : atan(0.5));
}

size_t layout_live_count(const ArrayDriver *drivers, size_t count) {
    size_t live = 0;
    for (size_t driver = 0; driver < count; driver++)
        live += !drivers[driver].dead;
    return live;
}

size_t layout_highest_order(const ArrayDriver *drivers, size_t count) {
    const size_t live = max_size(layout_live_count(drivers, count), 1);
    return min_size(harmonic_order(live) - 1, MAX_BEAM_ORDER);
}

// Whether no mix of harmonics comes out 20 dB weaker than on a perfectly even layout.
static bool resolves(const ArrayDriver *drivers, size_t count, size_t order) {
    const size_t harmonics = harmonic_count(order);
    double complex gram[MAX_BEAM_HARMONICS * MAX_BEAM_HARMONICS] = {0};
    for (size_t driver = 0; driver < count; driver++) {
        if (drivers[driver].dead)
            continue;
        double values[MAX_BEAM_HARMONICS];
        harmonics_toward(drivers[driver].direction, order, values);
        for (size_t a = 0; a < harmonics; a++)
            for (size_t b = 0; b < harmonics; b++)
                gram[a * harmonics + b] += values[a] * values[b] - (a == b ? 0.01 : 0);
    }
    hermitian_factor(gram, harmonics);
    for (size_t h = 0; h < harmonics; h++)
        if (creal(gram[h * harmonics + h]) == 0)
            return false;
    return true;
}

size_t layout_sound_order(const ArrayDriver *drivers, size_t count) {
    size_t order = layout_highest_order(drivers, count);
    while (order > 1 && !resolves(drivers, count, order))
        order--;
    return max_size(order, layout_live_count(drivers, count) > 1);
}
