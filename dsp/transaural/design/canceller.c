// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/canceller.h"

#include "dsp/math/arrival.h"
#include "dsp/math/units.h"
#include "dsp/transaural/design/inverse_problem.h"

#include <stdlib.h>
#include <string.h>

enum { PER_FREQUENCY_ROUNDS = 2, ROUNDS = 7, LIFTING_ROUNDS = 3, ITERATIONS_PER_ROUND = 8 };

#define OUT_OF_BAND_WEIGHT 0.1
#define BOOST_MARGIN_DB 1.0 // short filters overshoot between the bins that were checked
#define EVEN_ENOUGH_DB 0.5
#define MAX_TARGET_LIFT 4.0

typedef struct {
    const CancellerSpec *spec;
    const OwnPaths *own;
    size_t near_ear;
    BinRange band;
    RealFft *fft;
    double complex *plant; // as spectra_of gives it
    InverseProblem *problem;
    double *presence;       // [bin]: 1 in the band, falling to 0 outside it
    double *power_below;    // [bin + 1]: running sum of the power at the near ear
    double complex *target; // [bin], at the near ear
    double complex *bypass; // [bin], of the own loudspeaker's filter
} Design;

static void choose_loudspeakers(const double complex *spectra, size_t count, size_t bins,
                                BinRange band, size_t chosen[EARS]) {
    double best = -1;
    for (size_t left = 0; left < count; left++) {
        const double left_power = mean_power(spectra + (left * EARS + LEFT_EAR) * bins, band);
        for (size_t right = 0; right < count; right++) {
            const double product =
                left_power * mean_power(spectra + (right * EARS + RIGHT_EAR) * bins, band);
            if (left != right && product > best) {
                best = product;
                chosen[LEFT_EAR] = left;
                chosen[RIGHT_EAR] = right;
            }
        }
    }
}

bool own_paths_find(const FilterMatrix *plant, Band band, const OwnPaths *like, OwnPaths *own,
                    Error *error) {
    RealFft *fft = real_fft_create(fft_fast_size(filter_matrix_longest_taps(plant) + 4096));
    double complex *spectra = fft ? spectra_of(plant, fft) : NULL;
    bool found = spectra || error_no_memory(error);
    const OwnPaths given = like ? *like : (OwnPaths){.loudspeaker = {0, 1}};
    *own = given;
    for (size_t ear = 0; found && ear < EARS; ear++) {
        const BinRange bins = band_bins(band, fft->size, plant->rate_hz);
        if (!like && ear == 0)
            choose_loudspeakers(spectra, plant->inputs, fft->bins, bins, own->loudspeaker);
        const size_t index = own->loudspeaker[ear] * EARS + ear;
        const Filter *path = &plant->paths[index];
        own->level[ear] = sqrt(mean_power(spectra + index * fft->bins, bins));
        own->arrival_frames[ear] = arrival_frames(path->samples, path->taps);
        if (!(own->level[ear] > 1e-12))
            found = error_set(error,
                              "each ear needs a loudspeaker of its own, but from %g to %g Hz a "
                              "response is silent; check the measurement",
                              band.low_hz, band.high_hz);
    }
    free(spectra);
    real_fft_destroy(fft);
    return found;
}

// Half an octave of skirt below the band, and a quarter above.
static double presence_at(Band band, double frequency_hz) {
    const double below = 2 * log2(band.low_hz / fmax(frequency_hz, 1e-3));
    const double above = 4 * log2(fmax(frequency_hz, 1e-3) / band.high_hz);
    return pow(cos(M_PI / 2 * clamp(fmax(below, above), 0, 1)), 4);
}

static void set_pull(Design *design) {
    InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins;
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
        const double complex *row = problem->rows + (speaker * EARS + design->near_ear) * bins;
        const bool own = speaker == design->own->loudspeaker[design->near_ear];
        for (size_t bin = 0; bin < bins; bin++)
            problem->pull[speaker * bins + bin] =
                sqrt(design->presence[bin]) * conjugate_times(row[bin], design->target[bin]) +
                (own ? design->bypass[bin] : 0);
    }
}

// Each ear's responses are divided by its own level, so the microphones' gains do not matter.
static void pose_problem(Design *design) {
    const CancellerSpec *spec = design->spec;
    const OwnPaths *own = design->own;
    InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins, near_ear = design->near_ear;
    const double lateness = own->arrival_frames[near_ear] - own->arrival_frames[1 - near_ear];
    const double bypass_frames =
        clamp((double)spec->delay_frames - round(lateness / 2), 0, (double)spec->taps - 1);
    const double target_frames =
        (double)spec->delay_frames +
        floor((own->arrival_frames[LEFT_EAR] + own->arrival_frames[RIGHT_EAR]) / 2);
    const double regularisation = pow(10, spec->regularisation_db / 10);
    for (size_t bin = 0; bin < bins; bin++) {
        const double presence = design->presence[bin];
        const double outside = OUT_OF_BAND_WEIGHT * (1 - presence);
        const double turn_rad = -2 * M_PI * (double)bin / (double)design->fft->size;
        problem->penalty[bin] = regularisation * presence + outside;
        design->target[bin] = cexp(I * turn_rad * target_frames);
        design->bypass[bin] = outside * cexp(I * turn_rad * bypass_frames);
        for (size_t path = 0; path < problem->loudspeakers * EARS; path++) {
            const double weight = path % EARS == near_ear ? 1 : spec->crosstalk_weight;
            problem->rows[path * bins + bin] = design->plant[path * bins + bin] *
                                               (sqrt(weight * presence) / own->level[path % EARS]);
        }
    }
    memset(problem->filters, 0, problem->loudspeakers * spec->taps * sizeof *problem->filters);
    set_pull(design);
}

// Raises the penalty wherever the last solution is too loud. Returns by how much at worst.
static double penalise_boost(Design *design) {
    InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins;
    const double limit = pow(10, (design->spec->max_boost_db - BOOST_MARGIN_DB) / 10);
    double worst = 1;
    for (size_t bin = 0; bin < bins; bin++) {
        double boost = 0;
        for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++)
            boost += power_of(problem->spectra[speaker * bins + bin]);
        if (boost > limit) {
            const double excess = fmin(boost / limit, 10);
            problem->penalty[bin] *= excess * excess;
            worst = fmax(worst, excess);
        }
    }
    return db_from_power(worst);
}

static void measure_near_ear(Design *design) {
    const InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins, ear = design->near_ear;
    for (size_t bin = 0; bin < bins; bin++) {
        double complex heard = 0;
        for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++)
            heard += times(design->plant[(speaker * EARS + ear) * bins + bin],
                           problem->spectra[speaker * bins + bin]);
        design->power_below[bin + 1] =
            design->power_below[bin] + power_of(heard / design->own->level[ear]);
    }
}

static double near_level(const Design *design, BinRange bins) {
    const double sum = design->power_below[bins.end] - design->power_below[bins.first];
    return sqrt(fmax(sum / (double)(bins.end - bins.first), 1e-12));
}

// Least squares gives up level wherever the room is hard to invert. Asking for more there, by
// third octaves, flattens what the near ear hears. Returns the largest change.
static double lift_target(Design *design) {
    const BinRange band = design->band;
    const double sixth_octave = exp2(1.0 / 6);
    double largest = 1;
    measure_near_ear(design);
    for (size_t bin = 0; bin < design->fft->bins; bin++) {
        const double centre = clamp((double)bin, (double)band.first, (double)band.end - 1);
        const BinRange around = {max_size((size_t)(centre / sixth_octave), band.first),
                                 min_size((size_t)(centre * sixth_octave) + 1, band.end)};
        const double asked = sqrt(power_of(design->target[bin]));
        const double lift =
            clamp(asked / near_level(design, around), 1 / MAX_TARGET_LIFT, MAX_TARGET_LIFT) / asked;
        design->target[bin] *= lift;
        largest = fmax(largest, fmax(lift, 1 / lift));
        // The boost that is to be expected now.
        for (size_t speaker = 0; speaker < design->problem->loudspeakers; speaker++)
            design->problem->spectra[speaker * design->fft->bins + bin] *=
                1 + (lift - 1) * design->presence[bin];
    }
    set_pull(design);
    return db_from_gain(largest);
}

static void design_input(Design *design, FilterMatrix *filters) {
    InverseProblem *problem = design->problem;
    pose_problem(design);
    for (size_t round = 0; round < PER_FREQUENCY_ROUNDS; round++) {
        inverse_problem_solve_per_frequency(problem);
        penalise_boost(design);
    }
    inverse_problem_iterate(problem, 2 * ITERATIONS_PER_ROUND);
    for (size_t round = 0; round < ROUNDS; round++) {
        const bool uneven = round < LIFTING_ROUNDS && lift_target(design) > EVEN_ENOUGH_DB;
        const bool loud = penalise_boost(design) > BOOST_MARGIN_DB;
        if (!uneven && !loud)
            break;
        inverse_problem_iterate(problem, ITERATIONS_PER_ROUND);
    }
    inverse_problem_iterate(problem, ITERATIONS_PER_ROUND / 2);
    measure_near_ear(design);
    const double trim = clamp(1 / near_level(design, design->band), 0.8, 1.25);
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
        float *samples = filter_matrix_path(filters, design->near_ear, speaker)->samples;
        for (size_t tap = 0; tap < problem->taps; tap++)
            samples[tap] = (float)(trim * problem->filters[speaker * problem->taps + tap]);
    }
}

static bool prepare(Design *design, const FilterMatrix *plant) {
    const CancellerSpec *spec = design->spec;
    RealFft *fft = design->fft = real_fft_create(
        2 * fft_fast_size((spec->taps + filter_matrix_longest_taps(plant)) / 2 + 1));
    if (!fft)
        return false;
    design->band = band_bins(spec->band, fft->size, plant->rate_hz);
    design->plant = spectra_of(plant, fft);
    design->problem = inverse_problem_create(plant->inputs, spec->taps, fft);
    design->presence = calloc(fft->bins, sizeof *design->presence);
    design->power_below = calloc(fft->bins + 1, sizeof *design->power_below);
    design->target = calloc(fft->bins, sizeof *design->target);
    design->bypass = calloc(fft->bins, sizeof *design->bypass);
    for (size_t bin = 0; design->presence && bin < fft->bins; bin++)
        design->presence[bin] =
            presence_at(spec->band, (double)bin * plant->rate_hz / (double)fft->size);
    return design->plant && design->problem && design->presence && design->power_below &&
           design->target && design->bypass;
}

static void release(Design *design) {
    inverse_problem_destroy(design->problem);
    real_fft_destroy(design->fft);
    free(design->plant);
    free(design->presence);
    free(design->power_below);
    free(design->target);
    free(design->bypass);
}

FilterMatrix *canceller_design(const FilterMatrix *plant, const OwnPaths *own,
                               const CancellerSpec *spec, Error *error) {
    Design design = {.spec = spec, .own = own};
    FilterMatrix *filters = filter_matrix_create(EARS, plant->inputs, spec->taps, plant->rate_hz);
    const bool ready = (filters && prepare(&design, plant)) || error_no_memory(error);
    for (; ready && design.near_ear < EARS; design.near_ear++)
        design_input(&design, filters);
    release(&design);
    if (ready && canceller_limit_boost(filters, spec->max_boost_db, error))
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}

bool canceller_boost_db(const FilterMatrix *filters, size_t input, double *boost_db) {
    const size_t oversampling = 8;
    RealFft *fft =
        real_fft_create(next_power_of_two(oversampling * filter_matrix_longest_taps(filters)));
    double *boost = fft ? calloc(fft->bins, sizeof *boost) : NULL;
    double peak = 0;
    for (size_t speaker = 0; boost && speaker < filters->outputs; speaker++) {
        const Filter *path = filter_matrix_path(filters, input, speaker);
        real_fft_forward_from(fft, path->samples, path->taps);
        for (size_t bin = 0; bin < fft->bins; bin++) {
            boost[bin] += power_of(fft->spectrum[bin]);
            peak = boost[bin] > peak || isnan(boost[bin]) ? boost[bin] : peak;
        }
    }
    *boost_db = isfinite(peak) ? db_from_power(peak) : INFINITY;
    const bool measured = boost != NULL;
    free(boost);
    real_fft_destroy(fft);
    return measured;
}

bool canceller_limit_boost(FilterMatrix *filters, double max_boost_db, Error *error) {
    for (size_t input = 0; input < filters->inputs; input++) {
        double boost_db;
        if (!canceller_boost_db(filters, input, &boost_db))
            return error_no_memory(error);
        if (!isfinite(boost_db))
            return error_set(error, "the filters are not finite; check the responses");
        const float gain = (float)gain_from_db(fmin(max_boost_db - boost_db, 0));
        for (size_t speaker = 0; speaker < filters->outputs; speaker++) {
            const Filter *path = filter_matrix_path(filters, input, speaker);
            for (size_t tap = 0; tap < path->taps; tap++)
                path->samples[tap] *= gain;
        }
    }
    return true;
}
