// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/designer.h"

#include "dsp/beam/least_squares.h"
#include "dsp/beam/minimum_variance.h"
#include "dsp/beam/mode_matching.h"
#include "dsp/math/hermitian.h"

#include <math.h>
#include <stdlib.h>

struct BeamDesigner {
    const Radiation *radiation;
    FilterSpan span;

    // Each is made when first needed.
    Synthesis *synthesis;
    double complex *weights;                  // [node][driver]
    double complex *responses[MAX_NULLS + 1]; // the same: along the axis, then toward each null
    FilterMatrix *bank;
    BeamDesign bank_design;
    MinimumVariance *sharpest, *mv;
    size_t mv_order;
    LeastSquares *wls;
};

BeamDesigner *beam_designer_create(const Radiation *radiation, FilterSpan span) {
    BeamDesigner *designer = calloc(1, sizeof *designer);
    if (designer) {
        designer->radiation = radiation;
        designer->span = span;
    }
    return designer;
}

void beam_designer_destroy(BeamDesigner *designer) {
    if (!designer)
        return;
    synthesis_destroy(designer->synthesis);
    free(designer->weights);
    for (size_t i = 0; i <= MAX_NULLS; i++)
        free(designer->responses[i]);
    filter_matrix_destroy(designer->bank);
    minimum_variance_destroy(designer->sharpest);
    minimum_variance_destroy(designer->mv);
    least_squares_destroy(designer->wls);
    free(designer);
}

static bool steer_fixed_pattern(BeamDesigner *designer, const BeamDesign *design,
                                FilterMatrix *filters) {
    if (!designer->bank || !bank_serves(&designer->bank_design, design)) {
        filter_matrix_destroy(designer->bank);
        designer->bank = bank_design(designer->radiation, designer->span, design);
        designer->bank_design = *design;
    }
    if (designer->bank)
        bank_steer(designer->bank, beam_axis(design), filters->paths);
    return designer->bank != NULL;
}

static bool find_responses(BeamDesigner *designer, const BeamDesign *design) {
    const Radiation *radiation = designer->radiation;
    const size_t size = radiation->grid.count * radiation->drivers;
    if (!designer->synthesis)
        designer->synthesis = synthesis_create(radiation, designer->span);
    if (!designer->weights)
        designer->weights = calloc(size, sizeof *designer->weights);
    for (size_t i = 0; i <= design->null_count; i++) {
        if (!designer->responses[i])
            designer->responses[i] = calloc(size, sizeof *designer->responses[i]);
        if (!designer->responses[i])
            return false;
        const Vector direction =
            i == 0 ? beam_axis(design) : quaternion_rotate(design->frame, design->nulls[i - 1]);
        radiation_toward(radiation, direction, designer->responses[i]);
    }
    return designer->synthesis && designer->weights;
}

static MinimumVariance *variance_solver(BeamDesigner *designer, const BeamDesign *design) {
    if (design->pattern == PATTERN_SHARPEST) {
        if (!designer->sharpest)
            designer->sharpest = minimum_variance_over_drivers(designer->radiation);
        return designer->sharpest;
    }
    if (!designer->mv || designer->mv_order != design->order) {
        minimum_variance_destroy(designer->mv);
        designer->mv = minimum_variance_over_harmonics(designer->radiation, design->order);
        designer->mv_order = design->order;
    }
    return designer->mv;
}

// Moves the weights toward the least that give 1 along the axis, until they are within the aim.
static void widen(const double complex *responses, size_t drivers, double boost_aim,
                  double complex *weights) {
    const double boost = total_power(weights, drivers), least = 1 / total_power(responses, drivers);
    if (boost <= fmax(boost_aim, least))
        return;
    const double kept = sqrt(fmax(boost_aim - least, 0) / (boost - least));
    for (size_t l = 0; l < drivers; l++)
        weights[l] = kept * weights[l] + (1 - kept) * least * conj(responses[l]);
}

static void turn_down(size_t drivers, double boost_ceiling, double complex *weights) {
    const double scale = sqrt(boost_ceiling / total_power(weights, drivers));
    for (size_t l = 0; scale < 1 && l < drivers; l++)
        weights[l] *= scale;
}

static bool find_weights(BeamDesigner *designer, const BeamDesign *design) {
    const Radiation *radiation = designer->radiation;
    const size_t drivers = radiation->drivers;
    MinimumVariance *solver = NULL;
    if (design->pattern == PATTERN_WLS) {
        if (!designer->wls && !(designer->wls = least_squares_create(radiation)))
            return false;
        least_squares_solve(designer->wls, design,
                            (const double complex *const *)designer->responses, designer->weights);
    } else if (!(solver = variance_solver(designer, design))) {
        return false;
    }
    for (size_t node = 0; node < radiation->grid.count; node++) {
        const BoostLimit limit = boost_limit_at(radiation, designer->span, design->max_boost_db,
                                                radiation->grid.nodes_hz[node]);
        const double complex *responses[MAX_NULLS + 1];
        for (size_t i = 0; i <= design->null_count; i++)
            responses[i] = &designer->responses[i][node * drivers];
        double complex *weights = &designer->weights[node * drivers];
        if (solver)
            minimum_variance_solve(solver, node, responses, design->null_count + 1, limit.aim,
                                   weights);
        else
            widen(responses[0], drivers, limit.aim, weights);
        turn_down(drivers, limit.ceiling, weights);
    }
    return true;
}

static bool guard_boost(BeamDesigner *designer, double max_boost_db, FilterMatrix *filters) {
    double *boost = NULL, highest = 0;
    for (size_t driver = 0; driver < filters->outputs; driver++) {
        const RealFft *fft = synthesis_spectrum(designer->synthesis, &filters->paths[driver]);
        if (!boost && !(boost = calloc(fft->bins, sizeof *boost)))
            return false;
        for (size_t bin = 0; bin < fft->bins; bin++) {
            boost[bin] += power_of(fft->spectrum[bin]);
            if (boost[bin] > highest)
                highest = boost[bin];
        }
    }
    free(boost);
    keep_within_boost(filters, highest, max_boost_db);
    return true;
}

static bool optimise(BeamDesigner *designer, const BeamDesign *design, FilterMatrix *filters) {
    if (!find_responses(designer, design) || !find_weights(designer, design))
        return false;
    synthesis_run(designer->synthesis, designer->weights, filters->paths);
    return guard_boost(designer, design->max_boost_db, filters);
}

// A sample that is not finite spreads through the transform to the whole filter.
static bool is_finite(const FilterMatrix *filters) {
    for (size_t driver = 0; driver < filters->outputs; driver++)
        if (!isfinite(filters->paths[driver].samples[filters->paths[driver].taps / 2]))
            return false;
    return true;
}

FilterMatrix *beam_designer_run(BeamDesigner *designer, const BeamDesign *design, Error *error) {
    const Radiation *radiation = designer->radiation;
    FilterMatrix *filters = filter_matrix_create(
        1, radiation->drivers, filter_span_taps(designer->span, radiation), radiation->rate_hz);
    if (!filters ||
        !(pattern_is_fixed(design->pattern) ? steer_fixed_pattern(designer, design, filters)
                                            : optimise(designer, design, filters)))
        error_no_memory(error);
    else if (!is_finite(filters))
        error_write(error, "the drivers send nothing in this direction; check their responses");
    else
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}
