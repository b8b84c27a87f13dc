// SPDX-License-Identifier: GPL-3.0-or-later
// The paper fits each frequency by itself, and its filters were not stable across the band. Here
// the fit is made at a few anchors, with weights that add up over the rounds and so settle, with
// the axis held at 1, and is interpolated between them.
#include "dsp/beam/least_squares.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"

#include <stdlib.h>

enum { POINTS = 256, GROUPS = POINTS / LANES, NODES_PER_ANCHOR = 3 };

static const double RANGE_DB = 30;     // both patterns are scaled to this peak, and end at 0 dB
static const double LOADING = 0.01;    // of the largest diagonal entry
static const double NULL_WEIGHT = 100; // times all the other directions together
static const double WEIGHT_PER_DB = 0.25;

// A complex value in each direction.
typedef struct {
    Lanes real[GROUPS], imaginary[GROUPS];
} Field;

typedef union {
    Lanes groups[GROUPS];
    float at[POINTS];
} Profile;

struct LeastSquares {
    size_t drivers, nodes, anchors;
    const double *nodes_hz;
    double error_variance; // of each driver
    Vector directions[POINTS];
    double *anchors_hz;
    Stencil *stencils;              // [node], over the anchors
    Field *fields;                  // [anchor][driver]
    double complex *plain_grams;    // [anchor][driver][driver]: with every weight 1
    double complex *gram;           // [driver][driver]
    double complex *anchor_weights; // [anchor][driver]
    Profile target, target_db, emphasis;
};

static size_t anchor_node(const LeastSquares *solver, size_t anchor) {
    return anchor + 1 == solver->anchors ? solver->nodes - 1 : anchor * NODES_PER_ANCHOR;
}

// The mean over the directions of conj(a) * b.
ALSO_FOR_AVX2 static double complex correlate(const Field *a, const Field *b) {
    Lanes both_real = {0}, both_imaginary = {0}, real_imaginary = {0}, imaginary_real = {0};
    for (size_t i = 0; i < GROUPS; i++) {
        both_real += a->real[i] * b->real[i];
        both_imaginary += a->imaginary[i] * b->imaginary[i];
        real_imaginary += a->real[i] * b->imaginary[i];
        imaginary_real += a->imaginary[i] * b->real[i];
    }
    const Lanes real = both_real + both_imaginary, imaginary = real_imaginary - imaginary_real;
    float real_sum = 0, imaginary_sum = 0;
    for (size_t lane = 0; lane < LANES; lane++) {
        real_sum += real[lane];
        imaginary_sum += imaginary[lane];
    }
    return (real_sum + I * imaginary_sum) / POINTS;
}

// The lower triangle of G^H A G.
ALSO_FOR_AVX2 static void weigh_gram(const Field *fields, size_t drivers, const Profile *emphasis,
                                     double complex *gram) {
    for (size_t a = 0; a < drivers; a++) {
        Field weighted;
        for (size_t i = 0; i < GROUPS; i++) {
            weighted.real[i] = fields[a].real[i] * emphasis->groups[i];
            weighted.imaginary[i] = fields[a].imaginary[i] * emphasis->groups[i];
        }
        for (size_t b = 0; b <= a; b++)
            gram[a * drivers + b] = correlate(&weighted, &fields[b]);
    }
}

static void weigh_evenly(Profile *emphasis) {
    for (size_t q = 0; q < POINTS; q++)
        emphasis->at[q] = 1;
}

static bool sample_fields(LeastSquares *solver, const Radiation *radiation) {
    const size_t drivers = solver->drivers;
    double complex *responses = calloc(POINTS * drivers, sizeof *responses);
    bool ready = responses != NULL;
    for (size_t q = 0; q < POINTS; q++)
        solver->directions[q] = spread_direction(q, POINTS);
    weigh_evenly(&solver->emphasis);
    for (size_t anchor = 0; ready && anchor < solver->anchors; anchor++) {
        solver->anchors_hz[anchor] = solver->nodes_hz[anchor_node(solver, anchor)];
        ready = radiation_field(radiation, solver->anchors_hz[anchor], solver->directions, POINTS,
                                responses);
        Field *fields = &solver->fields[anchor * drivers];
        for (size_t q = 0; q < POINTS; q++)
            for (size_t l = 0; l < drivers; l++) {
                fields[l].real[q / LANES][q % LANES] = (float)creal(responses[q * drivers + l]);
                fields[l].imaginary[q / LANES][q % LANES] =
                    (float)cimag(responses[q * drivers + l]);
            }
        weigh_gram(fields, drivers, &solver->emphasis,
                   &solver->plain_grams[anchor * drivers * drivers]);
    }
    for (size_t node = 0; ready && node < solver->nodes; node++)
        solver->stencils[node] =
            stencil_at(solver->anchors_hz, solver->anchors, solver->nodes_hz[node]);
    free(responses);
    return ready;
}

LeastSquares *least_squares_create(const Radiation *radiation) {
    LeastSquares *solver = calloc(1, sizeof *solver);
    if (!solver)
        return NULL;
    const size_t drivers = radiation->drivers, nodes = radiation->grid.count;
    const size_t anchors = nodes / NODES_PER_ANCHOR + 1;
    solver->drivers = drivers;
    solver->nodes = nodes;
    solver->anchors = anchors;
    solver->nodes_hz = radiation->grid.nodes_hz;
    solver->error_variance = tolerance_variance(radiation->tolerance_db);
    solver->anchors_hz = calloc(anchors, sizeof *solver->anchors_hz);
    solver->stencils = calloc(nodes, sizeof *solver->stencils);
    solver->fields = calloc(anchors * drivers, sizeof *solver->fields);
    solver->plain_grams = calloc(anchors * drivers * drivers, sizeof *solver->plain_grams);
    solver->gram = calloc(drivers * drivers, sizeof *solver->gram);
    solver->anchor_weights = calloc(anchors * drivers, sizeof *solver->anchor_weights);
    if (solver->anchors_hz && solver->stencils && solver->fields && solver->plain_grams &&
        solver->gram && solver->anchor_weights && sample_fields(solver, radiation))
        return solver;
    least_squares_destroy(solver);
    return NULL;
}

void least_squares_destroy(LeastSquares *solver) {
    if (!solver)
        return;
    free(solver->anchors_hz);
    free(solver->stencils);
    free(solver->fields);
    free(solver->plain_grams);
    free(solver->gram);
    free(solver->anchor_weights);
    free(solver);
}

static float level_in_range_db(float relative_power) {
    if (relative_power < (float)pow(10, -RANGE_DB / 10))
        return 0;
    return (float)(10 / M_LN10) * logf(relative_power) + (float)RANGE_DB;
}

// The window's step from 0.08 to nothing is spread over a few degrees, or the weights would jump
// whenever a turning beam's edge crossed one of the directions.
static void shape_target(LeastSquares *solver, const BeamDesign *design) {
    const double edge_deg = design->width_deg / 2, step_deg = 10;
    const Vector axis = beam_axis(design);
    for (size_t q = 0; q < POINTS; q++) {
        const double off_axis_deg =
            degrees_from_radians(acos(clamp(vector_dot(axis, solver->directions[q]), -1, 1)));
        const double hamming = 0.54 + 0.46 * cos(M_PI * fmin(off_axis_deg / edge_deg, 1));
        const double target = hamming * clamp(0.5 - (off_axis_deg - edge_deg) / step_deg, 0, 1);
        solver->target.at[q] = (float)target;
        solver->target_db.at[q] = level_in_range_db((float)(target * target));
    }
}

// Makes the level on the axis exactly 1, at the least cost to the fit. Without this, weights that
// favour the side lobes let the main lobe cave in where the drivers are far apart.
static void hold_axis(const double complex *factored, const double complex *on_axis, size_t drivers,
                      double complex *weights) {
    double complex cheapest[MAX_BEAM_DRIVERS];
    for (size_t l = 0; l < drivers; l++)
        cheapest[l] = conj(on_axis[l]);
    hermitian_solve(factored, drivers, cheapest);
    const double complex amount =
        (1 - radiated(on_axis, weights, drivers)) / creal(radiated(on_axis, cheapest, drivers));
    for (size_t l = 0; l < drivers; l++)
        weights[l] += amount * cheapest[l];
}

// Solves with the lower triangle in `gram`, which it destroys.
static void fit(LeastSquares *solver, size_t anchor, const BeamDesign *design,
                const double complex *const *responses, double complex *weights) {
    const size_t drivers = solver->drivers;
    double complex *gram = solver->gram;
    Field wanted = {0};
    for (size_t i = 0; i < GROUPS; i++)
        wanted.real[i] = solver->target.groups[i] * solver->emphasis.groups[i];
    double largest = 0, mean_emphasis = 0;
    for (size_t l = 0; l < drivers; l++) {
        weights[l] = correlate(&solver->fields[anchor * drivers + l], &wanted);
        largest = fmax(largest, creal(gram[l * drivers + l]));
    }
    for (size_t l = 0; l < drivers; l++)
        gram[l * drivers + l] +=
            fmax(LOADING * largest, solver->error_variance * creal(gram[l * drivers + l]));
    for (size_t q = 0; design->null_count > 0 && q < POINTS; q++)
        mean_emphasis += solver->emphasis.at[q] / POINTS;
    for (size_t null = 1; null <= design->null_count; null++) {
        const double complex *toward = &responses[null][anchor_node(solver, anchor) * drivers];
        for (size_t a = 0; a < drivers; a++)
            for (size_t b = 0; b <= a; b++)
                gram[a * drivers + b] += NULL_WEIGHT * mean_emphasis * conj(toward[a]) * toward[b];
    }
    hermitian_factor(gram, drivers);
    hermitian_solve(gram, drivers, weights);
    hold_axis(gram, &responses[0][anchor_node(solver, anchor) * drivers], drivers, weights);
}

// Adds the two patterns' difference in decibels, times the inverted window, to the emphasis.
ALSO_FOR_AVX2 static void reweight(LeastSquares *solver, const Field *fields,
                                   const double complex *weights) {
    Field pattern = {0};
    for (size_t l = 0; l < solver->drivers; l++) {
        const float real = (float)creal(weights[l]), imaginary = (float)cimag(weights[l]);
        for (size_t i = 0; i < GROUPS; i++) {
            pattern.real[i] += real * fields[l].real[i] - imaginary * fields[l].imaginary[i];
            pattern.imaginary[i] += real * fields[l].imaginary[i] + imaginary * fields[l].real[i];
        }
    }
    Profile power;
    for (size_t i = 0; i < GROUPS; i++)
        power.groups[i] =
            pattern.real[i] * pattern.real[i] + pattern.imaginary[i] * pattern.imaginary[i];
    float peak = 1e-30F;
    for (size_t q = 0; q < POINTS; q++)
        peak = power.at[q] > peak ? power.at[q] : peak;
    for (size_t q = 0; q < POINTS; q++) {
        const float miss_db = level_in_range_db(power.at[q] / peak) - solver->target_db.at[q];
        solver->emphasis.at[q] +=
            (float)WEIGHT_PER_DB * fabsf(miss_db) * (1 - solver->target.at[q]);
    }
}

static void level_on_axis(const double complex *responses, size_t drivers,
                          double complex *weights) {
    const double complex level = radiated(responses, weights, drivers);
    const double complex scale = conj(level) / (power_of(level) + 1e-30);
    for (size_t l = 0; l < drivers; l++)
        weights[l] *= scale;
}

void least_squares_solve(LeastSquares *solver, const BeamDesign *design,
                         const double complex *const *responses, double complex *weights) {
    const size_t drivers = solver->drivers;
    shape_target(solver, design);
    for (size_t anchor = 0; anchor < solver->anchors; anchor++) {
        const Field *fields = &solver->fields[anchor * drivers];
        double complex *found = &solver->anchor_weights[anchor * drivers];
        weigh_evenly(&solver->emphasis);
        for (size_t i = 0; i < drivers * drivers; i++)
            solver->gram[i] = solver->plain_grams[anchor * drivers * drivers + i];
        fit(solver, anchor, design, responses, found);
        for (size_t round = 0; round < design->iterations; round++) {
            reweight(solver, fields, found);
            weigh_gram(fields, drivers, &solver->emphasis, solver->gram);
            fit(solver, anchor, design, responses, found);
        }
    }
    for (size_t node = 0; node < solver->nodes; node++) {
        for (size_t l = 0; l < drivers; l++)
            weights[node * drivers + l] =
                stencil_apply(&solver->stencils[node], &solver->anchor_weights[l], drivers);
        level_on_axis(&responses[0][node * drivers], drivers, &weights[node * drivers]);
    }
}
