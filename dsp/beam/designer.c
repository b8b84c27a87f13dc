// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/designer.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/beam/least_squares.h"
#include "dsp/beam/minimum_variance.h"
#include "dsp/beam/mode_matching.h"
#include "dsp/beam/power_level.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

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
    double complex *bank_weights;
    BeamDesign bank_design, bank_weights_design;
    MinimumVariance *sharpest, *mv;
    size_t mv_order;
    LeastSquares *wls;
    PowerLevel *power_level;
    double *boost_aims; // [node]
    double power_level_boost_db, aims_boost_db;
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
    free(designer->bank_weights);
    minimum_variance_destroy(designer->sharpest);
    minimum_variance_destroy(designer->mv);
    least_squares_destroy(designer->wls);
    power_level_destroy(designer->power_level);
    free(designer->boost_aims);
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

static bool steer_fixed_weights(BeamDesigner *designer, const BeamDesign *design) {
    if (!designer->bank_weights || !bank_serves(&designer->bank_weights_design, design)) {
        free(designer->bank_weights);
        designer->bank_weights = bank_weights(designer->radiation, designer->span, design);
        designer->bank_weights_design = *design;
    }
    if (!designer->bank_weights)
        return false;
    const size_t size = designer->radiation->grid.count * designer->radiation->drivers;
    double harmonics[MAX_BEAM_HARMONICS];
    harmonics_toward(beam_axis(design), design->order, harmonics);
    for (size_t i = 0; i < size; i++) {
        designer->weights[i] = 0;
        for (size_t h = 0; h < harmonic_count(design->order); h++)
            designer->weights[i] += harmonics[h] * designer->bank_weights[h * size + i];
    }
    return true;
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

static bool find_power_level(BeamDesigner *designer, double max_boost_db) {
    if (!designer->power_level || designer->power_level_boost_db != max_boost_db) {
        power_level_destroy(designer->power_level);
        designer->power_level =
            power_level_create(designer->radiation, designer->span, max_boost_db);
        designer->power_level_boost_db = max_boost_db;
    }
    return designer->power_level != NULL;
}

static bool find_boost_aims(BeamDesigner *designer, double max_boost_db) {
    if (!designer->boost_aims || designer->aims_boost_db != max_boost_db) {
        free(designer->boost_aims);
        designer->boost_aims = boost_aims(designer->radiation, designer->span, max_boost_db);
        designer->aims_boost_db = max_boost_db;
    }
    return designer->boost_aims != NULL;
}

static void set_level(size_t drivers, double power_gain, double boost_ceiling,
                      double complex *weights) {
    const double scale = sqrt(fmin(power_gain, boost_ceiling / total_power(weights, drivers)));
    for (size_t l = 0; l < drivers; l++)
        weights[l] *= scale;
}

static bool find_weights(BeamDesigner *designer, const BeamDesign *design) {
    const Radiation *radiation = designer->radiation;
    const size_t drivers = radiation->drivers;
    const bool by_power = design->level == LEVEL_POWER;
    if (!find_boost_aims(designer, design->max_boost_db) ||
        (by_power && !find_power_level(designer, design->max_boost_db)))
        return false;
    const double complex *const *responses = (const double complex *const *)designer->responses;
    if (pattern_is_fixed(design->pattern)) {
        if (!steer_fixed_weights(designer, design))
            return false;
    } else if (design->pattern == PATTERN_WLS) {
        if (!designer->wls && !(designer->wls = least_squares_create(radiation)))
            return false;
        least_squares_solve(designer->wls, design, responses, designer->weights);
    } else {
        MinimumVariance *solver = variance_solver(designer, design);
        if (!solver)
            return false;
        minimum_variance_solve(solver, responses, design->null_count + 1, designer->boost_aims,
                               designer->weights);
    }
    const double ceiling =
        boost_limit_at(radiation, designer->span, design->max_boost_db, 0).ceiling;
    for (size_t node = 0; node < radiation->grid.count; node++) {
        double complex *weights = &designer->weights[node * drivers];
        if (design->pattern == PATTERN_WLS)
            widen(&responses[0][node * drivers], drivers, designer->boost_aims[node], weights);
        const double excess =
            by_power ? power_level_excess(designer->power_level, node, weights) : 1;
        set_level(drivers, 1 / excess, ceiling, weights);
    }
    return true;
}

// The filters' window smears the weights where a beam widens, which moves its power. This makes up
// for that, by what the finished filters radiate.
static void correct_power(BeamDesigner *designer, const BeamDesign *design, FilterMatrix *filters) {
    const Radiation *radiation = designer->radiation;
    const size_t drivers = radiation->drivers, nodes = radiation->grid.count;
    double complex *finished = designer->responses[0]; // they have served
    for (size_t l = 0; l < drivers; l++) {
        const ArrayDriver *driver = &radiation->layout[l];
        const float complex *spectrum = synthesis_spectrum(designer->synthesis, &filters->paths[l]);
        for (size_t node = 0; node < nodes; node++) {
            const double hz = radiation->grid.nodes_hz[node];
            finished[node * drivers + l] =
                spectrum[synthesis_bin(designer->synthesis, hz)] * driver_untrimmed(driver, hz);
        }
    }
    for (size_t node = 0; node < nodes; node++) {
        const BoostLimit limit = boost_limit_at(radiation, designer->span, design->max_boost_db,
                                                radiation->grid.nodes_hz[node]);
        const double excess =
            power_level_excess(designer->power_level, node, &finished[node * drivers]);
        set_level(drivers, 1 / clamp(excess, 0.5, 2), limit.ceiling,
                  &designer->weights[node * drivers]);
    }
    synthesis_run(designer->synthesis, designer->weights, filters->paths);
}

static bool optimise(BeamDesigner *designer, const BeamDesign *design, FilterMatrix *filters) {
    if (!find_responses(designer, design) || !find_weights(designer, design))
        return false;
    synthesis_run(designer->synthesis, designer->weights, filters->paths);
    if (design->level == LEVEL_POWER)
        correct_power(designer, design, filters);
    keep_within_boost(filters, synthesis_highest_boost(designer->synthesis, filters->paths),
                      design->max_boost_db);
    return true;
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
    if (!filters || !(beam_suits_bank(design) ? steer_fixed_pattern(designer, design, filters)
                                              : optimise(designer, design, filters)))
        error_no_memory(error);
    else if (!is_finite(filters))
        error_write(error, "the drivers send nothing in this direction; check their responses");
    else
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}
