// SPDX-License-Identifier: GPL-3.0-or-later
// With A the harmonics that each driver sends and c the pattern's weights, the drivers get
// A^H (A A^H + loading)^-1 c. On an even layout that is the classic radial filter of each order;
// the loading fades out the weak high orders wherever the boost limit asks for it. Unequal
// drivers ask for a loading too, as their errors radiate what the high orders should cancel.
#include "dsp/beam/mode_matching.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX = MAX_BEAM_HARMONICS,
    PROBES_PER_HARMONIC = 60, // finds the boost's peak over direction to within 0.2 dB
    LEVEL_PROBES = 48,
};

typedef struct {
    const Radiation *radiation;
    FilterSpan span;
    const BeamDesign *design;
    size_t harmonics, drivers, probe_count;
    double shape[MAX];       // [harmonic]: the pattern's weights, giving 1 on its axis
    double *probes;          // [probe][harmonic]
    double complex *weights; // [harmonic][node][driver]
    Vector level_directions[LEVEL_PROBES];
    double level_harmonics[LEVEL_PROBES][MAX];

    // At one node.
    double complex *strengths; // A: [harmonic][driver]
    double complex *field;     // [level probe][driver]
    double complex gram[MAX * MAX], vectors[MAX * MAX];
    double values[MAX];
    double boost_aim, error_loading;
    double on_axis; // the mean level, with the latest loading
} Matching;

static double order_weight(BeamPattern pattern, size_t order, size_t n) {
    if (pattern == PATTERN_CARDIOID)
        return 1 / (tgamma((double)(order + n + 2)) * tgamma((double)(order - n + 1)));
    if (pattern == PATTERN_HYPERCARDIOID)
        return 1;
    // Zotter and Frank's approximation of the largest root of the next Legendre polynomial.
    double legendre[MAX_BEAM_ORDER + 1];
    legendre_values(cos(radians_from_degrees(137.9 / ((double)order + 1.51))), n + 1, legendre);
    return legendre[n];
}

static void choose_shape(Matching *matching) {
    double sum = 0;
    for (size_t h = 0; h < matching->harmonics; h++)
        sum += matching->shape[h] =
            order_weight(matching->design->pattern, matching->design->order, harmonic_order(h));
    for (size_t h = 0; h < matching->harmonics; h++)
        matching->shape[h] /= sum;
}

static bool decompose(Matching *matching, size_t node) {
    const size_t count = matching->harmonics, drivers = matching->drivers;
    if (!radiation_harmonics(matching->radiation, node, matching->design->order,
                             matching->strengths))
        return false;
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b < count; b++) {
            double complex sum = 0;
            for (size_t l = 0; l < drivers; l++)
                sum += matching->strengths[a * drivers + l] *
                       conj(matching->strengths[b * drivers + l]);
            matching->gram[a * count + b] = sum;
        }
    return hermitian_eigen(matching->gram, count, matching->values, matching->vectors);
}

// The boost of a beam as a quadratic form in the harmonics of its direction. Symmetric.
typedef struct {
    double at[MAX][MAX];
} BoostForm;

// Gershgorin's bound, which uses that the squared harmonics of order n always add up to 2n + 1.
static double boost_bound(const BoostForm *form, size_t order) {
    double bound = 0;
    for (size_t n = 0; n <= order; n++) {
        double largest = 0;
        for (size_t a = n * n; a < harmonic_count(n); a++) {
            double row = 0;
            for (size_t b = 0; b < harmonic_count(order); b++)
                row += fabs(form->at[a][b]);
            largest = fmax(largest, row);
        }
        bound += (double)(2 * n + 1) * largest;
    }
    return bound;
}

// In the worst direction; or anything higher, if that is still `harmless`.
static double worst_boost(const Matching *matching, const BoostForm *form, double harmless) {
    const size_t count = matching->harmonics;
    const double bound = boost_bound(form, matching->design->order);
    double mean = 0, worst = 0;
    for (size_t h = 0; h < count; h++)
        mean += form->at[h][h];
    if (bound <= harmless || bound <= 1.001 * mean)
        return bound;
    for (size_t probe = 0; probe < matching->probe_count; probe++) {
        const double *harmonics = &matching->probes[probe * count];
        double boost = 0;
        for (size_t a = 0; a < count; a++) {
            double row = form->at[a][a] * harmonics[a] / 2;
            for (size_t b = 0; b < a; b++)
                row += form->at[a][b] * harmonics[b];
            boost += 2 * row * harmonics[a];
        }
        worst = boost > worst ? boost : worst;
    }
    return worst;
}

// With the mean level on the axis brought back to 1.
static double boost_with(void *context, double added_loading) {
    Matching *matching = context;
    const double loading = matching->error_loading + added_loading;
    const size_t count = matching->harmonics;
    const double complex *vectors = matching->vectors;
    double cost[MAX];
    matching->on_axis = 0;
    for (size_t i = 0; i < count; i++) {
        const double passed = matching->values[i] / (matching->values[i] + loading);
        cost[i] = passed / (matching->values[i] + loading);
        for (size_t h = 0; h < count; h++)
            matching->on_axis += passed * matching->shape[h] * power_of(vectors[h * count + i]);
    }
    BoostForm form = {0};
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b <= a; b++) {
            double sum = 0;
            for (size_t i = 0; i < count; i++)
                sum += cost[i] * creal(times(vectors[a * count + i], conj(vectors[b * count + i])));
            form.at[a][b] = form.at[b][a] =
                sum * matching->shape[a] * matching->shape[b] / pow(matching->on_axis, 2);
        }
    return worst_boost(matching, &form, matching->boost_aim);
}

// The mean over all aims, and over drivers whose errors radiate `error_power` per unit of boost.
static double expected_directivity(const Matching *matching, double error_power, double loading) {
    const size_t count = matching->harmonics;
    double on_axis = 0, power = 0;
    for (size_t i = 0; i < count; i++) {
        const double inverse = 1 / (matching->values[i] + loading);
        const double passed = matching->values[i] * inverse;
        for (size_t h = 0; h < count; h++) {
            const double share = matching->shape[h] * power_of(matching->vectors[h * count + i]);
            on_axis += passed * share;
            power += passed * (passed + error_power * inverse) * matching->shape[h] * share;
        }
    }
    return on_axis * on_axis / power;
}

// A loading of `error_power` leaves the least error, but widens a pattern that is wide already. So
// this goes toward it only as far as the directivity gains.
static double loading_for_errors(const Matching *matching, double error_power) {
    enum { ROUNDS = 24 };
    double low = 0, high = error_power;
    for (int round = 0; error_power > 0 && round < ROUNDS; round++) {
        const double lower = (2 * low + high) / 3, upper = (low + 2 * high) / 3;
        if (expected_directivity(matching, error_power, lower) <
            expected_directivity(matching, error_power, upper))
            low = lower;
        else
            high = upper;
    }
    return low;
}

static double complex *weights_of(const Matching *matching, size_t harmonic, size_t node) {
    const size_t nodes = matching->radiation->grid.count;
    return &matching->weights[(harmonic * nodes + node) * matching->drivers];
}

static void invert(Matching *matching, size_t node, double loading) {
    const size_t count = matching->harmonics, drivers = matching->drivers;
    for (size_t h = 0; h < count; h++)
        for (size_t other = 0; other < count; other++) {
            double complex inverse = 0;
            for (size_t i = 0; i < count; i++)
                inverse += matching->vectors[other * count + i] *
                           conj(matching->vectors[h * count + i]) / (matching->values[i] + loading);
            inverse *= matching->shape[h] / matching->on_axis;
            double complex *weights = weights_of(matching, h, node);
            for (size_t l = 0; l < drivers; l++)
                weights[l] += times(conj(matching->strengths[other * drivers + l]), inverse);
        }
}

// Where the drivers are too far apart, higher orders join in, and the level on the axis depends on
// the direction. This is its root mean square, or 0 without memory.
static double level_on_axis(Matching *matching, size_t node) {
    const Radiation *radiation = matching->radiation;
    if (!radiation_field(radiation, radiation->grid.nodes_hz[node], matching->level_directions,
                         LEVEL_PROBES, matching->field))
        return 0;
    double power = 0;
    for (size_t q = 0; q < LEVEL_PROBES; q++) {
        const double *harmonics = matching->level_harmonics[q];
        double complex level = 0;
        for (size_t h = 0; h < matching->harmonics; h++)
            level += harmonics[h] * radiated(&matching->field[q * matching->drivers],
                                             weights_of(matching, h, node), matching->drivers);
        power += power_of(level) / LEVEL_PROBES;
    }
    return sqrt(power);
}

static bool match_node(Matching *matching, size_t node) {
    if (!decompose(matching, node))
        return false;
    const BoostLimit limit =
        boost_limit_at(matching->radiation, matching->span, matching->design->max_boost_db,
                       matching->radiation->grid.nodes_hz[node]);
    matching->boost_aim = limit.aim;
    matching->error_loading = loading_for_errors(
        matching,
        radiation_error_power(matching->radiation, matching->radiation->grid.nodes_hz[node]));
    const double loading = least_loading(boost_with, matching, limit.aim);
    invert(matching, node, matching->error_loading + loading);
    const double level = level_on_axis(matching, node);
    matching->boost_aim = limit.ceiling * level * level;
    const double scale = fmin(1 / level, sqrt(limit.ceiling / boost_with(matching, loading)));
    for (size_t h = 0; h < matching->harmonics; h++)
        for (size_t l = 0; l < matching->drivers; l++)
            weights_of(matching, h, node)[l] *= scale;
    return level > 0;
}

// Of the finished filters, whose spectra at one frequency are spectra[harmonic][driver].
static double finished_boost(const Matching *matching, const double complex *spectra,
                             double harmless) {
    const size_t drivers = matching->drivers;
    BoostForm form = {0};
    for (size_t a = 0; a < matching->harmonics; a++)
        for (size_t b = 0; b <= a; b++) {
            double sum = 0;
            for (size_t l = 0; l < drivers; l++)
                sum += creal(times(spectra[a * drivers + l], conj(spectra[b * drivers + l])));
            form.at[a][b] = form.at[b][a] = sum;
        }
    return worst_boost(matching, &form, harmless);
}

// Checks the finished filters at each node, and half way between.
static bool guard_boost(const Matching *matching, Synthesis *synthesis, FilterMatrix *bank) {
    const FrequencyGrid *grid = &matching->radiation->grid;
    const size_t paths = bank->inputs * bank->outputs, places = 2 * grid->count - 1;
    double complex *spectra = calloc(places * paths, sizeof *spectra);
    if (!spectra)
        return false;
    for (size_t path = 0; path < paths; path++) {
        const float complex *spectrum = synthesis_spectrum(synthesis, &bank->paths[path]);
        for (size_t place = 0; place < places; place++) {
            const double hz = (grid->nodes_hz[place / 2] + grid->nodes_hz[(place + 1) / 2]) / 2;
            spectra[place * paths + path] = spectrum[synthesis_bin(synthesis, hz)];
        }
    }
    double highest = 0;
    for (size_t place = 0; place < places; place++)
        highest = fmax(highest, finished_boost(matching, &spectra[place * paths], highest));
    keep_within_boost(bank, highest, matching->design->max_boost_db);
    free(spectra);
    return true;
}

static bool match_nodes(Matching *matching) {
    choose_shape(matching);
    for (size_t q = 0; q < LEVEL_PROBES; q++) {
        matching->level_directions[q] = spread_direction(q, LEVEL_PROBES);
        harmonics_toward(matching->level_directions[q], matching->design->order,
                         matching->level_harmonics[q]);
    }
    for (size_t probe = 0; probe < matching->probe_count; probe++)
        harmonics_toward(spread_direction(probe, matching->probe_count), matching->design->order,
                         &matching->probes[probe * matching->harmonics]);
    for (size_t node = 0; node < matching->radiation->grid.count; node++)
        if (!match_node(matching, node))
            return false;
    return true;
}

// Release the matching whether or not this succeeds.
static bool match(Matching *matching, const Radiation *radiation, FilterSpan span,
                  const BeamDesign *design) {
    const size_t harmonics = harmonic_count(design->order), drivers = radiation->drivers;
    const size_t probe_count = PROBES_PER_HARMONIC * harmonics;
    *matching = (Matching){
        .radiation = radiation,
        .span = span,
        .design = design,
        .harmonics = harmonics,
        .drivers = drivers,
        .probe_count = probe_count,
        .probes = calloc(probe_count * harmonics, sizeof(double)),
        .weights = calloc(harmonics * radiation->grid.count * drivers, sizeof(double complex)),
        .strengths = calloc(harmonics * drivers, sizeof(double complex)),
        .field = calloc(LEVEL_PROBES * drivers, sizeof(double complex)),
    };
    return matching->probes && matching->weights && matching->strengths && matching->field &&
           match_nodes(matching);
}

static void matching_release(Matching *matching) {
    free(matching->probes);
    free(matching->weights);
    free(matching->strengths);
    free(matching->field);
}

double complex *bank_weights(const Radiation *radiation, FilterSpan span,
                             const BeamDesign *design) {
    Matching matching;
    double complex *weights = NULL;
    if (match(&matching, radiation, span, design)) {
        weights = matching.weights;
        matching.weights = NULL;
    }
    matching_release(&matching);
    return weights;
}

static bool fill_bank(const Matching *matching, Synthesis *synthesis, FilterMatrix *bank) {
    for (size_t h = 0; h < matching->harmonics; h++)
        synthesis_run(synthesis, weights_of(matching, h, 0), filter_matrix_path(bank, h, 0));
    return guard_boost(matching, synthesis, bank);
}

FilterMatrix *bank_design(const Radiation *radiation, FilterSpan span, const BeamDesign *design) {
    Matching matching;
    Synthesis *synthesis = synthesis_create(radiation, span);
    FilterMatrix *bank =
        filter_matrix_create(harmonic_count(design->order), radiation->drivers,
                             filter_span_taps(span, radiation), radiation->rate_hz);
    if (!match(&matching, radiation, span, design) || !synthesis || !bank ||
        !fill_bank(&matching, synthesis, bank)) {
        filter_matrix_destroy(bank);
        bank = NULL;
    }
    synthesis_destroy(synthesis);
    matching_release(&matching);
    return bank;
}

void bank_steer(const FilterMatrix *bank, Vector axis, Filter *filters) {
    double harmonics[MAX];
    harmonics_toward(axis, harmonic_order(bank->inputs) - 1, harmonics);
    for (size_t driver = 0; driver < bank->outputs; driver++) {
        Filter *filter = &filters[driver];
        memset(filter->samples, 0, filter->taps * sizeof *filter->samples);
        for (size_t h = 0; h < bank->inputs; h++)
            lanes_add_scaled(filter->samples, filter_matrix_path(bank, h, driver)->samples,
                             (float)harmonics[h], filter->taps);
    }
}
