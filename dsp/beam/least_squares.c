// SPDX-License-Identifier: GPL-3.0-or-later
// The paper fits each frequency by itself, and its filters were not stable across the band. Here
// the fit is made at a few anchors, with weights that add up over the rounds and so settle, with
// the axis held at 1, and is interpolated between them.
#include "dsp/beam/least_squares.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/base/memory.h"
#include "dsp/beam/sampled_field.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

enum { POINTS = FIELD_POINTS, GROUPS = FIELD_GROUPS, NODES_PER_ANCHOR = 3 };

static const double RANGE_DB = 30;     // both patterns are scaled to this peak, and end at 0 dB
static const double LOADING = 0.01;    // of the largest diagonal entry
static const double NULL_WEIGHT = 100; // times all the other directions together
static const double WEIGHT_PER_DB = 0.25;

struct LeastSquares {
    size_t drivers, nodes, anchors;
    const double *nodes_hz;
    double error_variance; // of each driver
    Vector directions[POINTS];
    double *anchors_hz;
    Stencil *stencils;              // [node], over the anchors
    Field *fields;                  // [anchor][driver]
    ComplexBatch *plain_grams;      // [batch of anchors][driver][driver]: with every weight 1
    ComplexBatch *plain_factors;    // the same, loaded and factored
    double complex *anchor_weights; // [anchor][driver]
    Profile target, target_db;

    // For one batch of anchors.
    ComplexBatch *gram;                        // [driver][driver]
    ComplexBatch *weights, *toward, *cheapest; // [driver]
    Profile emphasis[BATCH];
};

static size_t anchor_node(const LeastSquares *solver, size_t anchor) {
    return anchor + 1 == solver->anchors ? solver->nodes - 1 : anchor * NODES_PER_ANCHOR;
}

static const Field *fields_of(const LeastSquares *solver, size_t batch, size_t lane) {
    return &solver->fields[batch_member(batch, lane, solver->anchors) * solver->drivers];
}

static void weigh_evenly(LeastSquares *solver) {
    for (size_t lane = 0; lane < BATCH; lane++)
        for (size_t q = 0; q < POINTS; q++)
            solver->emphasis[lane].at[q] = 1;
}

static void load_gram(const LeastSquares *solver, ComplexBatch *gram) {
    const size_t drivers = solver->drivers;
    for (size_t lane = 0; lane < BATCH; lane++) {
        double largest = 0;
        for (size_t l = 0; l < drivers; l++) {
            const double own = gram[l * drivers + l].real[lane];
            largest = own > largest ? own : largest;
        }
        for (size_t l = 0; l < drivers; l++) {
            Batch *own = &gram[l * drivers + l].real;
            const double errors = solver->error_variance * (*own)[lane];
            (*own)[lane] += errors > LOADING * largest ? errors : LOADING * largest;
        }
    }
}

static void prepare_plain_gram(LeastSquares *solver, size_t batch) {
    const size_t drivers = solver->drivers, size = drivers * drivers;
    ComplexBatch *gram = &solver->plain_grams[batch * size];
    ComplexBatch *factors = &solver->plain_factors[batch * size];
    for (size_t lane = 0; lane < BATCH; lane++)
        fields_gram(fields_of(solver, batch, lane), drivers, &solver->emphasis[lane], gram, lane);
    load_gram(solver, memcpy(factors, gram, size * sizeof *gram));
    batch_factor(factors, drivers);
}

static bool sample_fields(LeastSquares *solver, const Radiation *radiation) {
    const size_t drivers = solver->drivers;
    double complex *responses = calloc(POINTS * drivers, sizeof *responses);
    bool ready = responses != NULL;
    for (size_t q = 0; q < POINTS; q++)
        solver->directions[q] = spread_direction(q, POINTS);
    weigh_evenly(solver);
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
    }
    for (size_t batch = 0; ready && batch < batches_for(solver->anchors); batch++)
        prepare_plain_gram(solver, batch);
    for (size_t node = 0; ready && node < solver->nodes; node++)
        solver->stencils[node] =
            stencil_at(solver->anchors_hz, solver->anchors, solver->nodes_hz[node]);
    free(responses);
    return ready;
}

LeastSquares *least_squares_create(const Radiation *radiation) {
    LeastSquares *solver = allocate_aligned(1, sizeof *solver);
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
    solver->fields = allocate_aligned(anchors * drivers, sizeof *solver->fields);
    solver->plain_grams =
        allocate_aligned(batches_for(anchors) * drivers * drivers, sizeof(ComplexBatch));
    solver->plain_factors =
        allocate_aligned(batches_for(anchors) * drivers * drivers, sizeof(ComplexBatch));
    solver->gram = allocate_aligned(drivers * drivers, sizeof(ComplexBatch));
    solver->weights = allocate_aligned(drivers, sizeof(ComplexBatch));
    solver->toward = allocate_aligned(drivers, sizeof(ComplexBatch));
    solver->cheapest = allocate_aligned(drivers, sizeof(ComplexBatch));
    solver->anchor_weights = calloc(anchors * drivers, sizeof *solver->anchor_weights);
    if (solver->anchors_hz && solver->stencils && solver->fields && solver->plain_grams &&
        solver->plain_factors && solver->gram && solver->weights && solver->toward &&
        solver->cheapest && solver->anchor_weights && sample_fields(solver, radiation))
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
    free(solver->plain_factors);
    free(solver->gram);
    free(solver->weights);
    free(solver->toward);
    free(solver->cheapest);
    free(solver->anchor_weights);
    free(solver);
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
        solver->target_db.at[q] = (float)(target * target);
    }
    profile_to_db(&solver->target_db, 1, (float)RANGE_DB);
}

// Fills `toward` from responses[node][driver].
static void gather(LeastSquares *solver, size_t batch, const double complex *responses) {
    for (size_t lane = 0; lane < BATCH; lane++) {
        const size_t node = anchor_node(solver, batch_member(batch, lane, solver->anchors));
        for (size_t l = 0; l < solver->drivers; l++)
            batch_set(&solver->toward[l], lane, responses[node * solver->drivers + l]);
    }
}

// Makes the level toward the axis exactly 1, at the least cost to the fit. Without this, weights
// that favour the side lobes let the main lobe cave in where the drivers are far apart.
ALSO_FOR_AVX2 static void hold_axis(LeastSquares *solver, const ComplexBatch *factored) {
    const size_t drivers = solver->drivers;
    const ComplexBatch *on_axis = solver->toward;
    ComplexBatch level = {0}, cheapest_level = {0};
    for (size_t l = 0; l < drivers; l++)
        solver->cheapest[l] = (ComplexBatch){on_axis[l].real, -on_axis[l].imaginary};
    batch_solve(factored, drivers, solver->cheapest);
    for (size_t l = 0; l < drivers; l++) {
        batch_add_product(&level, &on_axis[l], &solver->weights[l]);
        batch_add_product(&cheapest_level, &on_axis[l], &solver->cheapest[l]);
    }
    const ComplexBatch amount = {(1 - level.real) / cheapest_level.real,
                                 -level.imaginary / cheapest_level.real};
    for (size_t l = 0; l < drivers; l++)
        batch_add_product(&solver->weights[l], &amount, &solver->cheapest[l]);
}

// The one in `toward`.
ALSO_FOR_AVX2 static void add_null(LeastSquares *solver, const Batch *weight) {
    const size_t drivers = solver->drivers;
    const ComplexBatch *toward = solver->toward;
    for (size_t a = 0; a < drivers; a++) {
        const ComplexBatch weighted = {*weight * toward[a].real, *weight * toward[a].imaginary};
        for (size_t b = 0; b <= a; b++)
            batch_add_conjugate_product(&solver->gram[a * drivers + b], &weighted, &toward[b]);
    }
}

// Of the lower triangle in `gram`, with the loading and the nulls, in place.
static const ComplexBatch *factor_gram(LeastSquares *solver, size_t batch, const BeamDesign *design,
                                       const double complex *const *responses) {
    Batch null_weight = {0};
    for (size_t lane = 0; design->null_count > 0 && lane < BATCH; lane++) {
        double total = 0;
        for (size_t q = 0; q < POINTS; q++)
            total += solver->emphasis[lane].at[q];
        null_weight[lane] = NULL_WEIGHT * total / POINTS;
    }
    load_gram(solver, solver->gram);
    for (size_t null = 1; null <= design->null_count; null++) {
        gather(solver, batch, responses[null]);
        add_null(solver, &null_weight);
    }
    batch_factor(solver->gram, solver->drivers);
    return solver->gram;
}

// The same with every weight 1, which without nulls does not depend on the beam.
static const ComplexBatch *factor_plain_gram(LeastSquares *solver, size_t batch,
                                             const BeamDesign *design,
                                             const double complex *const *responses) {
    const size_t size = solver->drivers * solver->drivers;
    if (design->null_count == 0)
        return &solver->plain_factors[batch * size];
    memcpy(solver->gram, &solver->plain_grams[batch * size], size * sizeof *solver->gram);
    return factor_gram(solver, batch, design, responses);
}

// Leaves the right-hand side in `weights`.
ALSO_FOR_AVX2 static void project_target(LeastSquares *solver, const Field *fields, size_t lane) {
    Profile wanted;
    for (size_t i = 0; i < GROUPS; i++)
        wanted.groups[i] = solver->target.groups[i] * solver->emphasis[lane].groups[i];
    fields_project(fields, solver->drivers, &wanted, solver->weights, lane);
}

// Adds the two patterns' difference in decibels, times the inverted window, to the emphasis.
ALSO_FOR_AVX2 static void reweight(LeastSquares *solver, const Field *fields, size_t lane) {
    Profile level, *emphasis = &solver->emphasis[lane];
    const float peak = fields_power(fields, solver->drivers, solver->weights, lane, &level);
    profile_to_db(&level, peak, (float)RANGE_DB);
    for (size_t q = 0; q < POINTS; q++)
        level.at[q] = (float)WEIGHT_PER_DB * fabsf(level.at[q] - solver->target_db.at[q]);
    for (size_t i = 0; i < GROUPS; i++)
        emphasis->groups[i] += level.groups[i] * (1 - solver->target.groups[i]);
}

static void solve_batch(LeastSquares *solver, size_t batch, const BeamDesign *design,
                        const double complex *const *responses) {
    const size_t drivers = solver->drivers;
    weigh_evenly(solver);
    for (size_t round = 0; round <= design->iterations; round++) {
        for (size_t lane = 0; lane < BATCH; lane++) { // while an anchor's fields are in the cache
            const Field *fields = fields_of(solver, batch, lane);
            if (round > 0) {
                reweight(solver, fields, lane);
                fields_gram(fields, drivers, &solver->emphasis[lane], solver->gram, lane);
            }
            project_target(solver, fields, lane);
        }
        const ComplexBatch *factored = round > 0
                                           ? factor_gram(solver, batch, design, responses)
                                           : factor_plain_gram(solver, batch, design, responses);
        batch_solve(factored, drivers, solver->weights);
        gather(solver, batch, responses[0]);
        hold_axis(solver, factored);
    }
    for (size_t lane = 0; lane < BATCH; lane++)
        for (size_t l = 0; l < drivers; l++)
            solver->anchor_weights[batch_member(batch, lane, solver->anchors) * drivers + l] =
                batch_get(&solver->weights[l], lane);
}

static void level_on_axis(const double complex *responses, size_t drivers,
                          double complex *weights) {
    const double complex level = radiated(responses, weights, drivers);
    const double complex scale = conj(level) / (power_of(level) + 1e-30);
    for (size_t l = 0; l < drivers; l++)
        weights[l] = times(weights[l], scale);
}

void least_squares_solve(LeastSquares *solver, const BeamDesign *design,
                         const double complex *const *responses, double complex *weights) {
    const size_t drivers = solver->drivers;
    shape_target(solver, design);
    for (size_t batch = 0; batch < batches_for(solver->anchors); batch++)
        solve_batch(solver, batch, design, responses);
    for (size_t node = 0; node < solver->nodes; node++) {
        for (size_t l = 0; l < drivers; l++)
            weights[node * drivers + l] =
                stencil_apply(&solver->stencils[node], &solver->anchor_weights[l], drivers);
        level_on_axis(&responses[0][node * drivers], drivers, &weights[node * drivers]);
    }
}
