// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/design.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

static const double MOST_DIRECTIVITY_LOST_DB = 10;

// The share of a pattern's directivity that is left, at this order, once it has these nulls: the
// part of the axis's harmonics that is no mix of the nulls'.
static double directivity_left(const BeamDesign *design, size_t order) {
    const size_t count = design->null_count + 1, harmonics = harmonic_count(order);
    double values[MAX_NULLS + 1][MAX_BEAM_HARMONICS];
    for (size_t i = 0; i < count; i++)
        harmonics_toward(i < design->null_count ? design->nulls[i] : (Vector){1, 0, 0}, order,
                         values[i]);
    double complex gram[(MAX_NULLS + 1) * (MAX_NULLS + 1)] = {0};
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b <= a; b++)
            for (size_t h = 0; h < harmonics; h++)
                gram[a * count + b] += values[a][h] * values[b][h] / (double)harmonics;
    hermitian_factor(gram, count);
    return 1 - total_power(&gram[(count - 1) * count], count - 1);
}

bool beam_check_nulls(const BeamDesign *design, const Radiation *radiation, Error *error) {
    if (design->null_count == 0)
        return true;
    for (size_t i = 0; i < design->null_count; i++) {
        const double off_axis_deg = degrees_from_radians(acos(clamp(design->nulls[i].x, -1, 1)));
        if (off_axis_deg < NEAREST_NULL_DEG - 1e-6)
            return error_set(error,
                             "null %zu is %.0f degrees from the beam's axis, which contradicts the "
                             "beam; nulls are relative to the beam, and at least %.0f degrees off",
                             i + 1, off_axis_deg, NEAREST_NULL_DEG);
    }
    const size_t live = layout_live_count(radiation->layout, radiation->drivers);
    const bool by_order = design->pattern == PATTERN_MV;
    const size_t most = (by_order ? min_size(harmonic_count(design->order), live) : live) - 1;
    if (design->null_count > most && by_order)
        return error_set(error, "too many nulls: %zu, and mv of order %zu makes at most %zu",
                         design->null_count, design->order, most);
    if (design->null_count > most)
        return error_set(error, "too many nulls: %zu, and %zu drivers make at most %zu",
                         design->null_count, live, most);
    const size_t order = by_order ? design->order : harmonic_order(live - 1);
    if (directivity_left(design, min_size(order, MAX_BEAM_ORDER)) <
        pow(10, -MOST_DIRECTIVITY_LOST_DB / 10))
        return error_set(error, "the nulls contradict the beam: together they silence its axis "
                                "too; remove some, or move them away from the axis");
    return true;
}
