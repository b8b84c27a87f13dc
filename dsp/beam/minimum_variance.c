// SPDX-License-Identifier: GPL-3.0-or-later
// Everything is done in modes in which the radiated power is tridiagonal, and which do not depend
// on where the beam points. There each trial of a loading is one pass each way. For the sphere
// model's real matrices those modes cost a small part of what eigenvectors do; the others use
// eigenvectors.
#include "dsp/beam/minimum_variance.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/base/memory.h"
#include "dsp/base/sizes.h"
#include "dsp/base/thread_pool.h"
#include "dsp/math/batch.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/lanes.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { MAX_CONSTRAINTS = MAX_NULLS + 1 };
enum { DRIVERS_PER_THREAD = 24 }; // for finding the modes

// Power toward a null counts this many times the mean over the sphere. As a weight, where a strict
// constraint would have no solution within the boost limit, it gives way smoothly.
static const double NULL_WEIGHT = 1e4;

struct MinimumVariance {
    size_t drivers, modes, nodes;
    Batch *diagonal, *beside; // [batch of nodes][mode]: the radiated power
    // The modes, as one of these two.
    Batch *reflectors;     // [batch][triangle of drivers]
    ComplexBatch *vectors; // [batch][mode][driver], of unit length

    // For one batch.
    size_t constraints;
    ComplexBatch *sent, *eliminated; // [constraint][mode], conjugated
    ComplexBatch *gram;              // [constraint][constraint]
    ComplexBatch *mix, *by_driver;   // [mode], [driver]
};

// Gram-Schmidt on the rows' conjugates. A row that adds nothing new becomes zero.
static void orthonormalise(double complex *rows, size_t count, size_t length) {
    for (size_t i = 0; i < count; i++) {
        double complex *row = &rows[i * length];
        const double power_before = total_power(row, length);
        for (size_t l = 0; l < length; l++)
            row[l] = conj(row[l]);
        for (size_t earlier = 0; earlier < i; earlier++) {
            const double complex *done = &rows[earlier * length];
            double complex overlap = 0;
            for (size_t l = 0; l < length; l++)
                overlap += conj(done[l]) * row[l];
            for (size_t l = 0; l < length; l++)
                row[l] -= overlap * done[l];
        }
        const double power = total_power(row, length);
        const double scale = power > 1e-10 * power_before ? 1 / sqrt(power) : 0;
        for (size_t l = 0; l < length; l++)
            row[l] *= scale;
    }
}

// The power matrix within the span of basis[mode][driver].
static void restrict_power(const MinimumVariance *solver, const double complex *power,
                           const double complex *basis, double complex *restricted) {
    const size_t drivers = solver->drivers, modes = solver->modes;
    for (size_t b = 0; b < modes; b++) {
        double complex applied[MAX_BEAM_DRIVERS];
        for (size_t l = 0; l < drivers; l++)
            applied[l] = radiated(&power[l * drivers], &basis[b * drivers], drivers);
        for (size_t a = 0; a < modes; a++) {
            restricted[a * modes + b] = 0;
            for (size_t l = 0; l < drivers; l++)
                restricted[a * modes + b] += conj(basis[a * drivers + l]) * applied[l];
        }
    }
}

// With no order, over the drivers themselves. `scratch` has room for four square matrices.
static bool decompose(MinimumVariance *solver, const Radiation *radiation, const size_t *order,
                      size_t batch, size_t lane, double complex *scratch, size_t matrix_size) {
    const size_t node = batch_member(batch, lane, solver->nodes);
    const size_t drivers = solver->drivers, modes = solver->modes;
    double complex *power = scratch, *found = power + matrix_size, *basis = found + matrix_size,
                   *restricted = basis + matrix_size;
    radiation_expected_power(radiation, radiation->grid.nodes_hz[node], power);
    if (order) {
        if (!radiation_harmonics(radiation, node, *order, basis))
            return false;
        orthonormalise(basis, modes, drivers);
        restrict_power(solver, power, basis, restricted);
    }
    double values[MAX_BEAM_DRIVERS];
    if (!hermitian_eigen(order ? restricted : power, modes, values, found))
        return false;
    for (size_t mode = 0; mode < modes; mode++) {
        solver->diagonal[batch * modes + mode][lane] = values[mode];
        for (size_t l = 0; l < drivers; l++) {
            double complex part = order ? 0 : found[l * modes + mode];
            for (size_t i = 0; order && i < modes; i++)
                part += times(found[i * modes + mode], basis[i * drivers + l]);
            batch_set(&solver->vectors[(batch * modes + mode) * drivers + l], lane, part);
        }
    }
    return true;
}

static void reduce(MinimumVariance *solver, const Radiation *radiation, size_t batch,
                   double complex *power) {
    const size_t drivers = solver->drivers;
    Batch *triangle = &solver->reflectors[batch * triangle_start(drivers)];
    for (size_t lane = 0; lane < BATCH; lane++) {
        const size_t node = batch_member(batch, lane, solver->nodes);
        radiation_expected_power(radiation, radiation->grid.nodes_hz[node], power);
        for (size_t a = 0; a < drivers; a++)
            for (size_t b = 0; b <= a; b++)
                triangle[triangle_start(a) + b][lane] = creal(power[a * drivers + b]);
    }
    batch_tridiagonalise(triangle, drivers, &solver->diagonal[batch * drivers],
                         &solver->beside[batch * drivers]);
}

static bool allocate(MinimumVariance *solver, bool is_real) {
    const size_t drivers = solver->drivers, modes = solver->modes;
    const size_t batches = batches_for(solver->nodes), constraints = MAX_CONSTRAINTS;
    if (is_real)
        solver->reflectors = allocate_aligned(batches * triangle_start(drivers), sizeof(Batch));
    else
        solver->vectors = allocate_aligned(batches * modes * drivers, sizeof(ComplexBatch));
    solver->diagonal = allocate_aligned(batches * modes, sizeof(Batch));
    solver->beside = allocate_aligned(batches * modes, sizeof(Batch));
    solver->sent = allocate_aligned(constraints * modes, sizeof(ComplexBatch));
    solver->eliminated = allocate_aligned(constraints * modes, sizeof(ComplexBatch));
    solver->gram = allocate_aligned(constraints * constraints, sizeof(ComplexBatch));
    solver->mix = allocate_aligned(modes, sizeof(ComplexBatch));
    solver->by_driver = allocate_aligned(drivers, sizeof(ComplexBatch));
    return (solver->reflectors || solver->vectors) && solver->diagonal && solver->beside &&
           solver->sent && solver->eliminated && solver->gram && solver->mix && solver->by_driver;
}

typedef struct {
    MinimumVariance *solver;
    const Radiation *radiation;
    const size_t *order;
    size_t matrix_size;
    double complex *scratch; // [member][4][matrix_size]
    atomic_bool failed;
} Analysis;

static void analyse_batch(void *context, size_t batch, size_t member) {
    Analysis *job = context;
    double complex *scratch = &job->scratch[member * 4 * job->matrix_size];
    if (job->solver->reflectors)
        reduce(job->solver, job->radiation, batch, scratch);
    for (size_t lane = 0; job->solver->vectors && !job->failed && lane < BATCH; lane++)
        if (!decompose(job->solver, job->radiation, job->order, batch, lane, scratch,
                       job->matrix_size))
            job->failed = true;
}

static bool find_modes(MinimumVariance *solver, const Radiation *radiation, const size_t *order) {
    const size_t side = max_size(solver->drivers, solver->modes);
    const size_t threads = thread_pool_job_threads(solver->drivers / DRIVERS_PER_THREAD);
    Analysis job = {solver, radiation, order, side * side,
                    .scratch = calloc(threads * 4 * side * side, sizeof(double complex))};
    if (!job.scratch)
        return false;
    thread_pool_run_job("designer", threads, analyse_batch, &job, batches_for(solver->nodes));
    free(job.scratch);
    return !job.failed;
}

static MinimumVariance *create(const Radiation *radiation, const size_t *order) {
    MinimumVariance *solver = malloc(sizeof *solver);
    if (!solver)
        return NULL;
    const size_t drivers = radiation->drivers, modes = order ? harmonic_count(*order) : drivers;
    *solver = (MinimumVariance){drivers, modes, .nodes = radiation->grid.count};
    if (allocate(solver, !order && !radiation->measured) && find_modes(solver, radiation, order))
        return solver;
    minimum_variance_destroy(solver);
    return NULL;
}

MinimumVariance *minimum_variance_over_drivers(const Radiation *radiation) {
    return create(radiation, NULL);
}

MinimumVariance *minimum_variance_over_harmonics(const Radiation *radiation, size_t order) {
    return create(radiation, &order);
}

void minimum_variance_destroy(MinimumVariance *solver) {
    if (!solver)
        return;
    free(solver->diagonal);
    free(solver->beside);
    free(solver->reflectors);
    free(solver->vectors);
    free(solver->sent);
    free(solver->eliminated);
    free(solver->gram);
    free(solver->mix);
    free(solver->by_driver);
    free(solver);
}

// The loaded power is L D L', where L has ones on its diagonal and `below` under them.
typedef struct {
    Batch below[MAX_BEAM_DRIVERS + 1], inverse[MAX_BEAM_DRIVERS]; // the latter of D
} Factors;

ALSO_FOR_AVX2 static void find_multipliers(MinimumVariance *solver, const Factors *factors,
                                           ComplexBatch *multipliers) {
    const size_t modes = solver->modes, count = solver->constraints;
    for (size_t a = 0; a < count; a++) {
        const ComplexBatch *sent = &solver->sent[a * modes];
        ComplexBatch *own = &solver->eliminated[a * modes];
        Batch real = {0}, imaginary = {0};
        for (size_t mode = 0; mode < modes; mode++) {
            own[mode].real = real = sent[mode].real - factors->below[mode] * real;
            own[mode].imaginary = imaginary =
                sent[mode].imaginary - factors->below[mode] * imaginary;
        }
        for (size_t b = 0; b <= a; b++) {
            ComplexBatch sum = {.real = (Batch){0} + (a == b && a > 0 ? 1 / NULL_WEIGHT : 0)};
            for (size_t mode = 0; mode < modes; mode++) {
                const ComplexBatch scaled = {own[mode].real * factors->inverse[mode],
                                             own[mode].imaginary * factors->inverse[mode]};
                batch_add_conjugate_product(&sum, &scaled, &solver->eliminated[b * modes + mode]);
            }
            solver->gram[a * count + b] = sum;
        }
        multipliers[a] = (ComplexBatch){.real = (Batch){0} + (a == 0 ? 1.0 : 0.0)};
    }
    batch_factor(solver->gram, count);
    batch_solve(solver->gram, count, multipliers);
}

// Leaves the modes' weights in `mix`.
ALSO_FOR_AVX2 static void find_boost(MinimumVariance *solver, size_t batch, const Batch *loading,
                                     Batch *boost) {
    const size_t modes = solver->modes;
    const Batch *diagonal = &solver->diagonal[batch * modes],
                *beside = &solver->beside[batch * modes];
    Factors factors;
    Batch inverse = {0};
    for (size_t mode = 0; mode < modes; mode++) {
        const Batch below = factors.below[mode] = beside[mode] * inverse;
        factors.inverse[mode] = inverse = 1 / (diagonal[mode] + *loading - below * beside[mode]);
    }
    factors.below[modes] = (Batch){0};
    ComplexBatch multipliers[MAX_CONSTRAINTS];
    find_multipliers(solver, &factors, multipliers);
    Batch real = {0}, imaginary = {0}, power = {0};
    for (size_t mode = modes; mode-- > 0;) {
        ComplexBatch sum = {0};
        for (size_t a = 0; a < solver->constraints; a++)
            batch_add_product(&sum, &solver->eliminated[a * modes + mode], &multipliers[a]);
        real = sum.real * factors.inverse[mode] - factors.below[mode + 1] * real;
        imaginary = sum.imaginary * factors.inverse[mode] - factors.below[mode + 1] * imaginary;
        solver->mix[mode].real = real;
        solver->mix[mode].imaginary = imaginary;
        power += real * real + imaginary * imaginary;
    }
    *boost = power;
}

// least_loading, in each lane.
static void load_least(MinimumVariance *solver, size_t batch, const double *boost_aims) {
    Batch low = (Batch){0} + LEAST_LOADING, high = (Batch){0} + MOST_LOADING, boost, aim = {0};
    bool settled = true;
    find_boost(solver, batch, &low, &boost);
    for (size_t lane = 0; lane < BATCH; lane++) {
        aim[lane] = boost_aims[batch_member(batch, lane, solver->nodes)];
        if (boost[lane] <= aim[lane])
            high[lane] = low[lane];
        else
            settled = false;
    }
    if (settled)
        return;
    for (int halving = 0; halving < LOADING_HALVINGS; halving++) {
        Batch middle = low * high;
        for (size_t lane = 0; lane < BATCH; lane++)
            middle[lane] = sqrt(middle[lane]);
        find_boost(solver, batch, &middle, &boost);
        for (size_t lane = 0; lane < BATCH; lane++) {
            if (boost[lane] <= aim[lane])
                high[lane] = middle[lane];
            else
                low[lane] = middle[lane];
        }
    }
    find_boost(solver, batch, &high, &boost);
}

ALSO_FOR_AVX2 static void into_modes(MinimumVariance *solver, size_t batch,
                                     const double complex *responses, ComplexBatch *sent) {
    const size_t drivers = solver->drivers, modes = solver->modes;
    ComplexBatch *given = solver->reflectors ? sent : solver->by_driver;
    for (size_t lane = 0; lane < BATCH; lane++) {
        const double complex *own = &responses[batch_member(batch, lane, solver->nodes) * drivers];
        for (size_t l = 0; l < drivers; l++)
            batch_set(&given[l], lane, conj(own[l]));
    }
    if (solver->reflectors) {
        batch_into_tridiagonal(&solver->reflectors[batch * triangle_start(drivers)], drivers, sent);
        return;
    }
    for (size_t mode = 0; mode < modes; mode++) {
        const ComplexBatch *vector = &solver->vectors[(batch * modes + mode) * drivers];
        ComplexBatch sum = {0};
        for (size_t l = 0; l < drivers; l++)
            batch_add_conjugate_product(&sum, &vector[l], &given[l]);
        sent[mode] = sum;
    }
}

ALSO_FOR_AVX2 static void from_modes(MinimumVariance *solver, size_t batch,
                                     double complex *weights) {
    const size_t drivers = solver->drivers, modes = solver->modes;
    ComplexBatch *found = solver->reflectors ? solver->mix : solver->by_driver;
    if (solver->reflectors)
        batch_from_tridiagonal(&solver->reflectors[batch * triangle_start(drivers)], drivers,
                               found);
    for (size_t l = 0; solver->vectors && l < drivers; l++) {
        ComplexBatch sum = {0};
        for (size_t mode = 0; mode < modes; mode++)
            batch_add_product(&sum, &solver->vectors[(batch * modes + mode) * drivers + l],
                              &solver->mix[mode]);
        found[l] = sum;
    }
    for (size_t lane = 0; lane < BATCH; lane++) {
        double complex *own = &weights[batch_member(batch, lane, solver->nodes) * drivers];
        for (size_t l = 0; l < drivers; l++)
            own[l] = batch_get(&found[l], lane);
    }
}

void minimum_variance_solve(MinimumVariance *solver, const double complex *const *responses,
                            size_t constraints, const double *boost_aims, double complex *weights) {
    solver->constraints = constraints;
    for (size_t batch = 0; batch < batches_for(solver->nodes); batch++) {
        for (size_t a = 0; a < constraints; a++)
            into_modes(solver, batch, responses[a], &solver->sent[a * solver->modes]);
        load_least(solver, batch, boost_aims);
        from_modes(solver, batch, weights);
    }
}
