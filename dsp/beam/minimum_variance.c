// SPDX-License-Identifier: GPL-3.0-or-later
// Everything is done in the eigenvectors of the radiated power, which do not depend on where the
// beam points. There each trial of a loading is a few divisions.
#include "dsp/beam/minimum_variance.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/hermitian.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CONSTRAINTS = MAX_NULLS + 1 };

// Power toward a null counts this many times the mean over the sphere. As a weight, where a strict
// constraint would have no solution within the boost limit, it gives way smoothly.
static const double NULL_WEIGHT = 1e4;

struct MinimumVariance {
    size_t drivers, modes;
    double *values;          // [node][mode]: the power that a mode radiates
    double complex *vectors; // [node][mode][driver], of unit length

    // At one node.
    size_t constraints;
    const double *node_values;
    double complex *sent;     // [constraint][mode]
    double complex *products; // [pair of constraints][mode]
    double complex mix[MAX_BEAM_DRIVERS];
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
                      size_t node, double complex *scratch, size_t matrix_size) {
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
    if (!hermitian_eigen(order ? restricted : power, modes, &solver->values[node * modes], found))
        return false;
    for (size_t mode = 0; mode < modes; mode++) {
        double complex *vector = &solver->vectors[(node * modes + mode) * drivers];
        for (size_t i = 0; i < modes; i++) {
            if (!order)
                vector[i] = found[i * modes + mode];
            for (size_t l = 0; order && l < drivers; l++)
                vector[l] += found[i * modes + mode] * basis[i * drivers + l];
        }
    }
    return true;
}

static MinimumVariance *create(const Radiation *radiation, const size_t *order) {
    MinimumVariance *solver = calloc(1, sizeof *solver);
    if (!solver)
        return NULL;
    const size_t drivers = radiation->drivers, nodes = radiation->grid.count;
    const size_t modes = order ? harmonic_count(*order) : drivers;
    const size_t matrix_size = drivers > modes ? drivers * drivers : modes * modes;
    solver->drivers = drivers;
    solver->modes = modes;
    solver->values = calloc(nodes * modes, sizeof *solver->values);
    solver->vectors = calloc(nodes * modes * drivers, sizeof *solver->vectors);
    solver->sent = calloc(MAX_CONSTRAINTS * modes, sizeof *solver->sent);
    solver->products =
        calloc(MAX_CONSTRAINTS * (MAX_CONSTRAINTS + 1) / 2 * modes, sizeof *solver->products);
    double complex *scratch = calloc(4 * matrix_size, sizeof *scratch);
    bool ready = solver->values && solver->vectors && solver->sent && solver->products && scratch;
    for (size_t node = 0; ready && node < nodes; node++)
        ready = decompose(solver, radiation, order, node, scratch, matrix_size);
    free(scratch);
    if (ready)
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
    free(solver->values);
    free(solver->vectors);
    free(solver->sent);
    free(solver->products);
    free(solver);
}

// Leaves the modes' weights in `mix`.
static double boost_with(void *context, double loading) {
    MinimumVariance *solver = context;
    const size_t modes = solver->modes, count = solver->constraints;
    double inverse[MAX_BEAM_DRIVERS];
    for (size_t mode = 0; mode < modes; mode++)
        inverse[mode] = 1 / (solver->node_values[mode] + loading);

    double complex gram[MAX_CONSTRAINTS * MAX_CONSTRAINTS], multipliers[MAX_CONSTRAINTS];
    const double complex *products = solver->products;
    for (size_t a = 0; a < count; a++) {
        multipliers[a] = a == 0;
        for (size_t b = 0; b <= a; b++, products += modes) {
            double complex sum = a == b && a > 0 ? 1 / NULL_WEIGHT : 0;
            for (size_t mode = 0; mode < modes; mode++)
                sum += products[mode] * inverse[mode];
            gram[a * count + b] = sum;
        }
    }
    hermitian_factor(gram, count);
    hermitian_solve(gram, count, multipliers);
    for (size_t mode = 0; mode < modes; mode++) {
        double complex sum = 0;
        for (size_t a = 0; a < count; a++)
            sum += times(conj(solver->sent[a * modes + mode]), multipliers[a]);
        solver->mix[mode] = sum * inverse[mode];
    }
    return total_power(solver->mix, modes);
}

void minimum_variance_solve(MinimumVariance *solver, size_t node,
                            const double complex *const *responses, size_t constraints,
                            double boost_aim, double complex *weights) {
    const size_t drivers = solver->drivers, modes = solver->modes;
    const double complex *vectors = &solver->vectors[node * modes * drivers];
    solver->constraints = constraints;
    solver->node_values = &solver->values[node * modes];
    double complex *products = solver->products;
    for (size_t a = 0; a < constraints; a++) {
        double complex *sent = &solver->sent[a * modes];
        for (size_t mode = 0; mode < modes; mode++)
            sent[mode] = radiated(responses[a], &vectors[mode * drivers], drivers);
        for (size_t b = 0; b <= a; b++)
            for (size_t mode = 0; mode < modes; mode++)
                *products++ = times(sent[mode], conj(solver->sent[b * modes + mode]));
    }
    least_loading(boost_with, solver, boost_aim);
    memset(weights, 0, drivers * sizeof *weights);
    for (size_t mode = 0; mode < modes; mode++)
        for (size_t l = 0; l < drivers; l++)
            weights[l] += times(solver->mix[mode], vectors[mode * drivers + l]);
}
