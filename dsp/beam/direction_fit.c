// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/direction_fit.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <stdlib.h>

enum { AREA_PROBES = 20000 };

static const double SAME_DIRECTION_COSINE = 1 - 1e-7; // 0.03 degrees
static const double ROUGHNESS_PENALTY = 1e-7;

static void measure_areas(DirectionFit *fit, const Vector *directions, size_t count) {
    double lowest_cosine = 1;
    for (size_t probe = 0; probe < AREA_PROBES; probe++) {
        const Vector point = spread_direction(probe, AREA_PROBES);
        size_t nearest = 0;
        double nearest_cosine = -2;
        for (size_t q = 0; q < count; q++) {
            const double cosine = vector_dot(point, directions[q]);
            if (cosine > nearest_cosine) {
                nearest_cosine = cosine;
                nearest = q;
            }
        }
        fit->areas[nearest] += 1.0 / AREA_PROBES;
        lowest_cosine = fmin(lowest_cosine, nearest_cosine);
    }
    fit->widest_gap_deg = degrees_from_radians(acos(fmax(lowest_cosine, -1)));
}

// Evens out the area among the repeats of each direction, and returns how many differ.
static size_t share_among_repeats(double *areas, const Vector *directions, size_t count) {
    double distinct = 0;
    for (size_t q = 0; q < count; q++) {
        double area = 0, repeats = 0;
        for (size_t other = 0; other < count; other++)
            if (vector_dot(directions[q], directions[other]) > SAME_DIRECTION_COSINE) {
                area += areas[other];
                repeats++;
            }
        for (size_t other = 0; other < count; other++)
            if (vector_dot(directions[q], directions[other]) > SAME_DIRECTION_COSINE)
                areas[other] = area / repeats;
        distinct += 1 / repeats;
    }
    return (size_t)lround(distinct);
}

static void solve_analysis(DirectionFit *fit, const Vector *directions, size_t count,
                           double complex *gram) {
    const size_t harmonics = harmonic_count(fit->order);
    double values[MAX_FIT_HARMONICS];
    for (size_t q = 0; q < count; q++) {
        harmonics_toward(directions[q], fit->order, values);
        for (size_t a = 0; a < harmonics; a++)
            for (size_t b = 0; b <= a; b++)
                gram[a * harmonics + b] += fit->areas[q] * values[a] * values[b];
    }
    for (size_t h = 0; h < harmonics; h++) {
        const double n = (double)harmonic_order(h);
        gram[h * harmonics + h] += ROUGHNESS_PENALTY * pow(n * (n + 1), 2);
    }
    hermitian_factor(gram, harmonics);
    for (size_t q = 0; q < count; q++) {
        double complex column[MAX_FIT_HARMONICS];
        harmonics_toward(directions[q], fit->order, values);
        for (size_t h = 0; h < harmonics; h++)
            column[h] = fit->areas[q] * values[h];
        hermitian_solve(gram, harmonics, column);
        for (size_t h = 0; h < harmonics; h++)
            fit->analysis[h * count + q] = (float)creal(column[h]);
    }
}

bool direction_fit_init(DirectionFit *fit, const Vector *directions, size_t count) {
    *fit = (DirectionFit){.areas = calloc(count, sizeof *fit->areas)};
    if (!fit->areas)
        return false;
    measure_areas(fit, directions, count);
    const size_t distinct = share_among_repeats(fit->areas, directions, count);
    fit->order = min_size(harmonic_order(max_size(distinct, 1)) - 1, MAX_FIT_ORDER);

    const size_t harmonics = harmonic_count(fit->order);
    fit->analysis = calloc(harmonics * count, sizeof *fit->analysis);
    double complex *gram = calloc(harmonics * harmonics, sizeof *gram);
    const bool ready = fit->analysis && gram;
    if (ready)
        solve_analysis(fit, directions, count, gram);
    free(gram);
    return ready;
}

void direction_fit_release(DirectionFit *fit) {
    free(fit->areas);
    free(fit->analysis);
}
