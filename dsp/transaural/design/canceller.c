// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/canceller.h"

#include "dsp/math/arrival.h"
#include "dsp/math/units.h"
#include "dsp/transaural/design/evener.h"
#include "dsp/transaural/design/inverse_problem.h"
#include "dsp/transaural/design/pose_sums.h"

#include <stdlib.h>
#include <string.h>

enum { PER_FREQUENCY_ROUNDS = 2, ROUNDS = 7, LIFTING_ROUNDS = 3, ITERATIONS_PER_ROUND = 8 };
enum { EVENING_ROUNDS = 4 };

#define BOOST_MARGIN_DB 1.0 // short filters overshoot between the bins that were checked
#define EVEN_ENOUGH_DB 0.5
#define MAX_TARGET_LIFT 4.0
#define MAX_POSES_TARGET_LIFT 30.0 // poses that disagree cost much more level than a room does
#define SHORT_DELAY_SHARE 0.25     // of the taps
#define UNEVEN_DB 3.0
#define TIE 1e-6 // mirrored drivers are equally loud, but for rounding

typedef struct {
    const CancellerSpec *spec;
    const OwnPaths *own;
    size_t near_ear;
    BinRange band;
    RealFft *fft;
    double complex *plant; // as spectra_of gives it; NULL for several poses
    PoseSums sums;
    Evener *evener; // where the delay is short, or else NULL
    InverseProblem *problem;
    double *presence;           // [bin]: 1 in the band, falling to 0 outside it
    double *near_power, *boost; // [bin]
    double *power_below;        // [bin + 1]: running sum of the power at the near ear
    double complex *target;     // [bin], at the near ear
    double complex *bypass;     // [bin], of the own loudspeaker's filter
} Design;

static void choose_loudspeakers(const double complex *spectra, size_t count, size_t bins,
                                BinRange band, size_t chosen[EARS]) {
    double best = -1;
    for (size_t left = 0; left < count; left++) {
        const double left_power = mean_power(spectra + (left * EARS + LEFT_EAR) * bins, band);
        for (size_t right = 0; right < count; right++) {
            const double product =
                left_power * mean_power(spectra + (right * EARS + RIGHT_EAR) * bins, band);
            if (left != right && product > best * (1 + TIE)) {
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

size_t canceller_bypass_frames(const OwnPaths *own, const CancellerSpec *spec, size_t ear) {
    const double lateness = own->arrival_frames[ear] - own->arrival_frames[1 - ear];
    return (size_t)clamp((double)spec->delay_frames - round(lateness / 2), 0,
                         (double)spec->taps - 1);
}

static void set_pull(Design *design) {
    InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins, ear = design->near_ear;
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
        const double complex *row = design->plant ? problem->rows + (speaker * EARS + ear) * bins
                                                  : design->sums.rows[ear] + speaker * bins;
        const bool own = speaker == design->own->loudspeaker[ear];
        for (size_t bin = 0; bin < bins; bin++) {
            const double weight =
                design->plant ? sqrt(design->presence[bin]) : design->presence[bin];
            problem->pull[speaker * bins + bin] =
                weight * conjugate_times(row[bin], design->target[bin]) +
                (own ? design->bypass[bin] : 0);
        }
    }
}

static void weigh_plant(Design *design, size_t bin) {
    InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins, count = problem->loudspeakers, ear = design->near_ear;
    const double presence = design->presence[bin], far_weight = design->spec->crosstalk_weight;
    for (size_t path = 0; problem->rows && path < count * EARS; path++) {
        const double weight = path % EARS == ear ? 1 : far_weight;
        problem->rows[path * bins + bin] =
            design->plant[path * bins + bin] *
            (sqrt(weight * presence) / design->own->level[path % EARS]);
    }
    for (size_t i = bin * count * count; problem->products && i < (bin + 1) * count * count; i++)
        problem->products[i] = presence * (design->sums.products[ear][i] +
                                           far_weight * design->sums.products[1 - ear][i]);
}

// Each ear's responses are divided by its own level, so the microphones' gains do not matter.
static void pose_problem(Design *design) {
    const CancellerSpec *spec = design->spec;
    const OwnPaths *own = design->own;
    InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins, near_ear = design->near_ear;
    const double bypass_frames = (double)canceller_bypass_frames(own, spec, near_ear);
    const double target_frames =
        (double)spec->delay_frames +
        floor((own->arrival_frames[LEFT_EAR] + own->arrival_frames[RIGHT_EAR]) / 2);
    const double regularisation = pow(10, spec->regularisation_db / 10);
    for (size_t bin = 0; bin < bins; bin++) {
        const double presence = design->presence[bin];
        const double outside = CANCELLER_OUT_OF_BAND_WEIGHT * (1 - presence);
        const double turn_rad = -2 * M_PI * (double)bin / (double)design->fft->size;
        problem->penalty[bin] = regularisation * presence + outside;
        design->target[bin] = cexp(I * turn_rad * target_frames);
        design->bypass[bin] = outside * cexp(I * turn_rad * bypass_frames);
        weigh_plant(design, bin);
    }
    memset(problem->filters, 0, problem->loudspeakers * spec->taps * sizeof *problem->filters);
    set_pull(design);
}

static double boost_at(const Design *design, size_t bin) {
    double boost = 0;
    for (size_t speaker = 0; speaker < design->problem->loudspeakers; speaker++)
        boost += power_of(design->problem->spectra[speaker * design->fft->bins + bin]);
    return boost;
}

static double boost_limit(const Design *design) {
    return pow(10, (design->spec->max_boost_db - BOOST_MARGIN_DB) / 10);
}

// Raises the penalty wherever the last solution is too loud. Returns by how much at worst.
static double penalise_boost(Design *design) {
    InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins;
    const double limit = boost_limit(design);
    double worst = 1;
    for (size_t bin = 0; bin < bins; bin++) {
        const double boost = boost_at(design, bin);
        if (boost > limit) {
            const double excess = fmin(boost / limit, 10);
            problem->penalty[bin] *= excess * excess;
            worst = fmax(worst, excess);
        }
    }
    return db_from_power(worst);
}

// Of several poses, the mean.
static double near_power(const Design *design, size_t bin) {
    const InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins, ear = design->near_ear, count = problem->loudspeakers;
    const double complex *feeds = problem->spectra + bin;
    double complex sum = 0;
    if (design->plant) {
        for (size_t speaker = 0; speaker < count; speaker++)
            sum += times(design->plant[(speaker * EARS + ear) * bins + bin], feeds[speaker * bins]);
        return power_of(sum / design->own->level[ear]);
    }
    const double complex *product = design->sums.products[ear] + bin * count * count;
    for (size_t row = 0; row < count; row++)
        for (size_t column = 0; column < count; column++)
            sum += conjugate_times(feeds[row * bins], times(*product++, feeds[column * bins]));
    return creal(sum);
}

static void measure_near_ear(Design *design) {
    for (size_t bin = 0; bin < design->fft->bins; bin++) {
        design->near_power[bin] = near_power(design, bin);
        design->power_below[bin + 1] = design->power_below[bin] + design->near_power[bin];
    }
}

static double near_level(const Design *design, BinRange bins) {
    const double sum = design->power_below[bins.end] - design->power_below[bins.first];
    return sqrt(fmax(sum / (double)(bins.end - bins.first), 1e-12));
}

// Least squares gives up level wherever the room is hard to invert. Asking for more there, by
// third octaves, flattens what the near ear hears. Returns the largest change.
static double lift_target(Design *design) {
    const double max_lift = design->plant ? MAX_TARGET_LIFT : MAX_POSES_TARGET_LIFT;
    double largest = 1;
    measure_near_ear(design);
    for (size_t bin = 0; bin < design->fft->bins; bin++) {
        const double asked = sqrt(power_of(design->target[bin]));
        const double level = near_level(design, third_octave_around((double)bin, design->band));
        const double lift = clamp(asked / level, 1 / max_lift, max_lift) / asked;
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

// After a short delay no filter can reach a lifted target, whose ringing starts before the sound.
// An equaliser of minimum phase, on the filters as they are, needs no time.
static void even_out(Design *design) {
    InverseProblem *problem = design->problem;
    const size_t bins = design->fft->bins;
    const Unevenness unevenness = {design->spec->band, design->near_power, design->boost,
                                   boost_limit(design), .causal = true};
    for (size_t round = 0; round < EVENING_ROUNDS; round++) {
        measure_near_ear(design);
        for (size_t bin = 0; bin < bins; bin++)
            design->boost[bin] = boost_at(design, bin);
        const double complex *gains = evener_gains(design->evener, &unevenness);
        if (evener_spread_db(design->evener) < UNEVEN_DB)
            return;
        for (size_t i = 0; i < problem->loudspeakers * bins; i++)
            problem->spectra[i] = times(problem->spectra[i], gains[i % bins]);
        inverse_problem_aim_at_spectra(problem);
        inverse_problem_iterate(problem, ITERATIONS_PER_ROUND);
    }
}

static void design_input(Design *design, FilterMatrix *filters) {
    InverseProblem *problem = design->problem;
    pose_problem(design);
    for (size_t round = 0; round < PER_FREQUENCY_ROUNDS; round++) {
        inverse_problem_solve_per_frequency(problem);
        if (!design->plant)
            lift_target(design);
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
    if (design->evener)
        even_out(design);
    measure_near_ear(design);
    const double trim = clamp(1 / near_level(design, design->band), 0.8, 1.25);
    for (size_t speaker = 0; speaker < problem->loudspeakers; speaker++) {
        float *samples = filter_matrix_path(filters, design->near_ear, speaker)->samples;
        for (size_t tap = 0; tap < problem->taps; tap++)
            samples[tap] = (float)(trim * problem->filters[speaker * problem->taps + tap]);
    }
}

static bool prepare(Design *design, const FilterMatrix *plant, const PoseSet *poses) {
    const CancellerSpec *spec = design->spec;
    const size_t plant_taps = poses ? poses->taps : filter_matrix_longest_taps(plant);
    RealFft *fft = design->fft =
        real_fft_create(2 * fft_fast_size((spec->taps + plant_taps) / 2 + 1));
    if (!fft)
        return false;
    design->band = band_bins(spec->band, fft->size, plant->rate_hz);
    design->plant = poses ? NULL : spectra_of(plant, fft);
    if (poses ? !pose_sums_find(&design->sums, poses, design->own->loudspeaker, design->own->level,
                                fft)
              : !design->plant)
        return false;
    if ((double)spec->delay_frames < SHORT_DELAY_SHARE * (double)spec->taps) {
        design->evener = evener_create(fft->size, plant->rate_hz);
        if (!design->evener)
            return false;
    }
    design->problem = inverse_problem_create(plant->inputs, spec->taps, fft, poses != NULL);
    design->near_power = calloc(fft->bins, sizeof *design->near_power);
    design->boost = calloc(fft->bins, sizeof *design->boost);
    design->presence = calloc(fft->bins, sizeof *design->presence);
    design->power_below = calloc(fft->bins + 1, sizeof *design->power_below);
    design->target = calloc(fft->bins, sizeof *design->target);
    design->bypass = calloc(fft->bins, sizeof *design->bypass);
    for (size_t bin = 0; design->presence && bin < fft->bins; bin++)
        design->presence[bin] =
            band_presence(spec->band, (double)bin * plant->rate_hz / (double)fft->size);
    return design->near_power && design->boost && design->problem && design->presence &&
           design->power_below && design->target && design->bypass;
}

static void release(Design *design) {
    inverse_problem_destroy(design->problem);
    real_fft_destroy(design->fft);
    evener_destroy(design->evener);
    pose_sums_release(&design->sums);
    free(design->plant);
    free(design->near_power);
    free(design->boost);
    free(design->presence);
    free(design->power_below);
    free(design->target);
    free(design->bypass);
}

static FilterMatrix *design_filters(const FilterMatrix *plant, const PoseSet *poses,
                                    const OwnPaths *own, const CancellerSpec *spec, Error *error) {
    Design design = {.spec = spec, .own = own};
    FilterMatrix *filters = filter_matrix_create(EARS, plant->inputs, spec->taps, plant->rate_hz);
    const bool ready = (filters && prepare(&design, plant, poses)) || error_no_memory(error);
    for (; ready && design.near_ear < EARS; design.near_ear++)
        design_input(&design, filters);
    release(&design);
    if (ready && canceller_limit_boost(filters, spec->max_boost_db, error))
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}

FilterMatrix *canceller_design(const FilterMatrix *plant, const OwnPaths *own,
                               const CancellerSpec *spec, Error *error) {
    return design_filters(plant, NULL, own, spec, error);
}

FilterMatrix *canceller_design_for_poses(const PoseSet *poses, const OwnPaths *own,
                                         const CancellerSpec *spec, Error *error) {
    return design_filters(pose_set_home_plant(poses), poses->count > 1 ? poses : NULL, own, spec,
                          error);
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
