// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/identifier.h"

#include "dsp/math/arrival.h"
#include "dsp/math/units.h"
#include "dsp/transaural/adapt/nlms.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ADAPTING, TRIAL, TRUSTED, GOOD, MODELS, NO_MODEL = MODELS };
enum { BANDS = 16 }; // half octaves
#define FIRST_BAND_HZ 125.0

typedef struct {
    double error;      // of the trusted model
    double agreement;  // between that and what the trial model would take off it
    double difference; // the power of the latter
    double variance;   // of the agreement, were it chance
                       // Within the canceller's band only.
    double bins, heard, lead;
} Evidence;

typedef struct {
    double heard;
    double error[MODELS], heard_times_error[MODELS];
    double heard_times_other_ear; // as the good model predicts it
    Evidence bands[BANDS];
} EarSums;

typedef struct {
    EarSums ears[EARS];
    double side_heard, side_error, side_good_error;
} Sums;

struct Identifier {
    size_t loudspeakers, taps, bins;
    double rate_hz;
    Nlms *nlms;
    RealFft *whole; // over all the taps
    FilterMatrix *plants[MODELS];
    double complex *models[MODELS][EARS];
    double complex *errors[MODELS + 1][EARS]; // of the last block; NO_MODEL leaves all of it
    uint8_t *band_of_bin;
    double doubt[EARS][BANDS], *doubt_of_bin;
    Sums sums;
};

static double band_position(double frequency_hz) {
    return clamp(2 * log2(fmax(frequency_hz, 1) / FIRST_BAND_HZ), 0, BANDS - 1);
}

static float *path_of(const Identifier *identifier, size_t model, size_t speaker, size_t ear) {
    return filter_matrix_path(identifier->plants[model], speaker, ear)->samples;
}

static bool allocate(Identifier *identifier) {
    const size_t bins = identifier->bins;
    identifier->whole = real_fft_create(2 * fft_fast_size(identifier->taps * 9 / 16));
    identifier->band_of_bin = calloc(bins, sizeof *identifier->band_of_bin);
    identifier->doubt_of_bin = calloc(bins, sizeof *identifier->doubt_of_bin);
    bool ready = identifier->nlms && identifier->whole && identifier->band_of_bin &&
                 identifier->doubt_of_bin;
    for (size_t bin = 0; ready && bin < bins; bin++)
        identifier->band_of_bin[bin] = (uint8_t)lround(
            band_position((double)bin * identifier->rate_hz / (2 * (double)(bins - 1))));
    for (size_t model = 0; ready && model < MODELS; model++) {
        identifier->plants[model] = filter_matrix_create(identifier->loudspeakers, EARS,
                                                         identifier->taps, identifier->rate_hz);
        for (size_t ear = 0; ear < EARS; ear++)
            identifier->models[model][ear] = nlms_create_model(identifier->nlms);
        ready = identifier->plants[model] && identifier->models[model][LEFT_EAR] &&
                identifier->models[model][RIGHT_EAR];
    }
    for (size_t i = 0; ready && i < (MODELS + 1) * EARS; i++) {
        identifier->errors[i / EARS][i % EARS] = calloc(bins, sizeof(double complex));
        ready = identifier->errors[i / EARS][i % EARS] != NULL;
    }
    return ready;
}

Identifier *identifier_create(size_t loudspeakers, size_t block_frames, size_t partitions,
                              double rate_hz) {
    Identifier *identifier = calloc(1, sizeof *identifier);
    if (!identifier)
        return NULL;
    *identifier = (Identifier){.loudspeakers = loudspeakers,
                               .taps = block_frames * partitions,
                               .bins = block_frames + 1,
                               .rate_hz = rate_hz,
                               .nlms = nlms_create(loudspeakers, block_frames, partitions)};
    if (allocate(identifier))
        return identifier;
    identifier_destroy(identifier);
    return NULL;
}

void identifier_destroy(Identifier *identifier) {
    if (!identifier)
        return;
    for (size_t ear = 0; ear < EARS; ear++) {
        for (size_t model = 0; model < MODELS; model++)
            free(identifier->models[model][ear]);
        for (size_t model = 0; model <= MODELS; model++)
            free(identifier->errors[model][ear]);
    }
    for (size_t model = 0; model < MODELS; model++)
        filter_matrix_destroy(identifier->plants[model]);
    nlms_destroy(identifier->nlms);
    real_fft_destroy(identifier->whole);
    free(identifier->band_of_bin);
    free(identifier->doubt_of_bin);
    free(identifier);
}

// to = gain * from, for one ear.
static void assign(Identifier *identifier, size_t to, size_t from, size_t ear, double gain) {
    for (size_t speaker = 0; speaker < identifier->loudspeakers; speaker++) {
        float *target = path_of(identifier, to, speaker, ear);
        const float *source = path_of(identifier, from, speaker, ear);
        for (size_t tap = 0; tap < identifier->taps; tap++)
            target[tap] = (float)gain * source[tap];
    }
    nlms_load_model(identifier->nlms, identifier->plants[to], ear, identifier->models[to][ear]);
}

// The adapting and the trial model become the trusted one.
static void restart_ear(Identifier *identifier, size_t ear) {
    assign(identifier, ADAPTING, TRUSTED, ear, 1);
    assign(identifier, TRIAL, TRUSTED, ear, 1);
}

static void begin_round(Identifier *identifier) {
    identifier->sums = (Sums){0};
    nlms_expect(identifier->nlms, identifier->plants[TRUSTED]);
}

void identifier_discard(Identifier *identifier) {
    for (size_t ear = 0; ear < EARS; ear++)
        restart_ear(identifier, ear);
    begin_round(identifier);
}

void identifier_return_to_good(Identifier *identifier) {
    for (size_t ear = 0; ear < EARS; ear++)
        assign(identifier, TRUSTED, GOOD, ear, 1);
    identifier_discard(identifier);
}

void identifier_approve(Identifier *identifier) {
    for (size_t ear = 0; ear < EARS; ear++)
        assign(identifier, GOOD, TRUSTED, ear, 1);
}

const FilterMatrix *identifier_good(const Identifier *identifier) {
    return identifier->plants[GOOD];
}

void identifier_set_good(Identifier *identifier, const FilterMatrix *plant) {
    for (size_t i = 0; i < identifier->loudspeakers * EARS; i++)
        memcpy(identifier->plants[GOOD]->paths[i].samples, plant->paths[i].samples,
               identifier->taps * sizeof(float));
    for (size_t ear = 0; ear < EARS; ear++)
        assign(identifier, GOOD, GOOD, ear, 1);
}

void identifier_start(Identifier *identifier, const FilterMatrix *plant, long delay_frames) {
    for (size_t i = 0; i < identifier->loudspeakers * EARS; i++) {
        float *samples = identifier->plants[TRUSTED]->paths[i].samples;
        memset(samples, 0, identifier->taps * sizeof *samples);
        add_delayed(samples, identifier->taps, plant->paths[i].samples, plant->paths[i].taps,
                    (double)delay_frames, 1);
    }
    for (size_t i = 0; i < EARS * BANDS; i++)
        identifier->doubt[i / BANDS][i % BANDS] = 1;
    identifier_approve(identifier);
    identifier_return_to_good(identifier);
}

void identifier_scale(Identifier *identifier, size_t ear, double gain) {
    assign(identifier, GOOD, GOOD, ear, gain);
    assign(identifier, TRUSTED, TRUSTED, ear, gain);
    identifier_discard(identifier);
}

const FilterMatrix *identifier_trusted(const Identifier *identifier) {
    return identifier->plants[TRUSTED];
}

double identifier_change_db(const Identifier *identifier) {
    double worst = 0;
    for (size_t ear = 0; ear < EARS; ear++) {
        double trusted_energy = 1e-30, good_energy = 1e-30, product = 0;
        for (size_t speaker = 0; speaker < identifier->loudspeakers; speaker++) {
            const float *trusted = path_of(identifier, TRUSTED, speaker, ear);
            const float *good = path_of(identifier, GOOD, speaker, ear);
            for (size_t tap = 0; tap < identifier->taps; tap++) {
                trusted_energy += (double)trusted[tap] * trusted[tap];
                good_energy += (double)good[tap] * good[tap];
                product += (double)trusted[tap] * good[tap];
            }
        }
        worst = fmax(worst, 1 - product * product / (trusted_energy * good_energy));
    }
    return db_from_power(worst);
}

void identifier_advance(Identifier *identifier, float *const *feeds, size_t offset) {
    nlms_advance(identifier->nlms, feeds, offset);
}

static double inner(double complex a, double complex b) {
    return creal(conjugate_times(a, b));
}

static void gather_evidence(Identifier *identifier, size_t ear) {
    const double complex *trusted = identifier->errors[TRUSTED][ear];
    const double complex *trial = identifier->errors[TRIAL][ear];
    for (size_t bin = 0; bin < identifier->bins; bin++) {
        Evidence *band = &identifier->sums.ears[ear].bands[identifier->band_of_bin[bin]];
        const double complex difference = trusted[bin] - trial[bin];
        const double error = power_of(trusted[bin]), trial_error = power_of(trial[bin]);
        band->error += error;
        band->agreement += inner(trusted[bin], difference);
        band->difference += power_of(difference);
        band->variance += power_of(difference) * (error < trial_error ? error : trial_error);
    }
}

static void sum_errors(Identifier *identifier, BinRange bins) {
    double complex *const *heard = identifier->errors[NO_MODEL];
    double complex *const *trusted = identifier->errors[TRUSTED], *const *good =
                                                                      identifier->errors[GOOD];
    for (size_t bin = bins.first; bin < bins.end; bin++) {
        for (size_t ear = 0; ear < EARS; ear++) {
            EarSums *sums = &identifier->sums.ears[ear];
            Evidence *band = &sums->bands[identifier->band_of_bin[bin]];
            band->bins++;
            band->heard += power_of(heard[ear][bin]);
            band->lead += power_of(good[ear][bin]) - power_of(trusted[ear][bin]);
            sums->heard += power_of(heard[ear][bin]);
            for (size_t model = 0; model < MODELS; model++) {
                const double complex error = identifier->errors[model][ear][bin];
                sums->error[model] += power_of(error);
                sums->heard_times_error[model] += inner(heard[ear][bin], error);
            }
            sums->heard_times_other_ear +=
                inner(heard[ear][bin], heard[1 - ear][bin] - good[1 - ear][bin]);
        }
        identifier->sums.side_heard += power_of(heard[LEFT_EAR][bin] - heard[RIGHT_EAR][bin]);
        identifier->sums.side_good_error += power_of(good[LEFT_EAR][bin] - good[RIGHT_EAR][bin]);
        identifier->sums.side_error += power_of(trusted[LEFT_EAR][bin] - trusted[RIGHT_EAR][bin]);
    }
}

void identifier_learn(Identifier *identifier, const float *const microphones[EARS], Band band,
                      double step) {
    for (size_t ear = 0; ear < EARS; ear++) {
        for (size_t model = 0; model <= MODELS; model++)
            nlms_error(identifier->nlms, model == NO_MODEL ? NULL : identifier->models[model][ear],
                       microphones[ear], identifier->errors[model][ear]);
        if (step > 0) {
            for (size_t bin = 0; bin < identifier->bins; bin++)
                identifier->doubt_of_bin[bin] =
                    identifier->doubt[ear][identifier->band_of_bin[bin]];
            nlms_update(identifier->nlms, ear, identifier->errors[ADAPTING][ear], step,
                        identifier->doubt_of_bin, identifier->models[ADAPTING][ear]);
            gather_evidence(identifier, ear);
        }
    }
    sum_errors(identifier, band_bins(band, 2 * (identifier->bins - 1), identifier->rate_hz));
}

// What the identifier concludes from a round of blocks.

#define MIN_DOUBT 1e-3
#define MAX_DOUBT_RISE 30 // in a round
#define MAX_DOUBT_FALL 2
#define LEAK 0.25 // of what a trial did not earn, which the NLMS gives up

static double predicted_power(const EarSums *sums, size_t model) {
    return fmax(sums->heard - 2 * sums->heard_times_error[model] + sums->error[model], 0) + 1e-30;
}

// The share of a microphone's power that a prediction explains once its gain is fitted.
static double explained_share(double heard, double predicted, double product) {
    return product * product / (heard * predicted + 1e-60);
}

static bool fits_swapped(const Sums *sums) {
    for (size_t ear = 0; ear < EARS; ear++) {
        const EarSums *own = &sums->ears[ear];
        const double straight = explained_share(own->heard, predicted_power(own, GOOD),
                                                own->heard - own->heard_times_error[GOOD]);
        const double crossed = explained_share(
            own->heard, predicted_power(&sums->ears[1 - ear], GOOD), own->heard_times_other_ear);
        if (crossed < 0.8 || 1 - crossed > (1 - straight) / 4)
            return false;
    }
    return true;
}

// A turned knob changes the plant's gain alone. Returns that gain where it accounts for most of a
// model's error, or is so far from 1 that the NLMS would take long; else 1.
static double gain_change(const EarSums *sums, size_t model) {
    const double predicted = predicted_power(sums, model);
    const double product = sums->heard - sums->heard_times_error[model];
    const double explained = explained_share(sums->heard, predicted, product);
    const double gain = product / predicted;
    const bool halves_error = (1 - explained) * sums->heard < sums->error[model] / 2;
    const bool far_off = gain > 3 || gain < 1.0 / 3;
    return gain > 0 && explained > (far_off ? 0.1 : 0.5) && (halves_error || far_off) ? gain : 1;
}

// How far the trusted model should go towards the trial one, less what chance may account for.
static double earned_share(const Evidence *band) {
    if (!(band->agreement > 0))
        return 0;
    const double confidence = 1 - 2 * band->variance / (band->agreement * band->agreement);
    return clamp(confidence * band->agreement / band->difference, 0, 1);
}

// Doubt grows where a trial shows that it could have gone further, and shrinks where it went too
// far. Without that, noise would fill the gaps of a line spectrum, where no trial can see it.
static double revised_doubt(double doubt, const Evidence *band) {
    const double deviations =
        (band->agreement - band->difference / 2) / sqrt(band->variance + 1e-60);
    const double factor = exp(clamp(deviations / 4, -log(MAX_DOUBT_FALL), log(MAX_DOUBT_RISE)));
    return clamp(doubt * factor, MIN_DOUBT, 1);
}

static void begin_trial(Identifier *identifier, size_t ear) {
    nlms_store_model(identifier->nlms, identifier->models[ADAPTING][ear], ear,
                     identifier->plants[ADAPTING]);
    for (size_t speaker = 0; speaker < identifier->loudspeakers; speaker++) {
        float *adapting = path_of(identifier, ADAPTING, speaker, ear);
        const float *trial = path_of(identifier, TRIAL, speaker, ear);
        const float *trusted = path_of(identifier, TRUSTED, speaker, ear);
        for (size_t tap = 0; tap < identifier->taps; tap++)
            adapting[tap] -= (float)LEAK * (trial[tap] - trusted[tap]);
    }
    assign(identifier, ADAPTING, ADAPTING, ear, 1);
    assign(identifier, TRIAL, ADAPTING, ear, 1);
}

static void move_trusted(Identifier *identifier, size_t ear, const double shares[BANDS + 1]) {
    RealFft *fft = identifier->whole;
    for (size_t speaker = 0; speaker < identifier->loudspeakers; speaker++) {
        float *trusted = path_of(identifier, TRUSTED, speaker, ear);
        const float *trial = path_of(identifier, TRIAL, speaker, ear);
        for (size_t tap = 0; tap < fft->size; tap++)
            fft->time[tap] = tap < identifier->taps ? trial[tap] - trusted[tap] : 0;
        real_fft_forward(fft);
        for (size_t bin = 0; bin < fft->bins; bin++) {
            const double at = band_position((double)bin * identifier->rate_hz / (double)fft->size);
            const size_t below = (size_t)at;
            fft->spectrum[bin] *=
                shares[below] + (at - (double)below) * (shares[below + 1] - shares[below]);
        }
        real_fft_inverse(fft);
        for (size_t tap = 0; tap < identifier->taps; tap++)
            trusted[tap] += (float)fft->time[tap];
    }
    assign(identifier, TRUSTED, TRUSTED, ear, 1);
}

// Returns the progress, in decibels.
static double conclude_trial(Identifier *identifier, size_t ear) {
    const EarSums *sums = &identifier->sums.ears[ear];
    double shares[BANDS + 1] = {0}, before = 1e-30, gained = 0;
    for (size_t index = 0; index < BANDS; index++) {
        const Evidence *band = &sums->bands[index];
        const double share = shares[index] = earned_share(band);
        identifier->doubt[ear][index] = revised_doubt(identifier->doubt[ear][index], band);
        before += band->error;
        gained += share * (2 * band->agreement - share * band->difference);
    }
    if (gained > 0)
        move_trusted(identifier, ear, shares);
    if (sums->error[ADAPTING] < 2 * sums->error[TRUSTED] &&
        sums->error[TRIAL] < 4 * sums->error[TRUSTED])
        begin_trial(identifier, ear);
    else
        restart_ear(identifier, ear);
    return -db_from_power(1 - gained / before);
}

static double conclude_ear(Identifier *identifier, size_t ear) {
    const EarSums *sums = &identifier->sums.ears[ear];
    const double good_gain = gain_change(sums, GOOD), gain = gain_change(sums, TRUSTED);
    if (good_gain != 1)
        assign(identifier, GOOD, GOOD, ear, good_gain);
    if (sums->error[GOOD] < sums->error[TRUSTED] / 2)
        assign(identifier, TRUSTED, GOOD, ear, 1);
    else if (gain != 1)
        assign(identifier, TRUSTED, TRUSTED, ear, gain);
    else
        return conclude_trial(identifier, ear);
    restart_ear(identifier, ear);
    return 3; // at least, as each of these halves the error
}

static double lead_of(const EarSums *sums) {
    double lead = 0, bins = 1e-30;
    for (const Evidence *band = sums->bands; band < sums->bands + BANDS; band++) {
        lead += band->bins * clamp(band->lead / (band->heard + 1e-30), -1, 1);
        bins += band->bins;
    }
    return lead / bins;
}

Round identifier_conclude(Identifier *identifier) {
    const Sums *sums = &identifier->sums;
    const double side_floor =
        1e-3 * (sums->ears[LEFT_EAR].heard + sums->ears[RIGHT_EAR].heard) + 1e-30;
    Round round = {.error_db = -INFINITY,
                   .side_error_db =
                       db_from_power(sums->side_error / (sums->side_heard + side_floor)),
                   .swapped = fits_swapped(sums)};
    for (size_t ear = 0; ear < EARS; ear++) {
        const EarSums *own = &sums->ears[ear];
        round.error_db = fmax(round.error_db,
                              db_from_power((own->error[TRUSTED] + 1e-30) / (own->heard + 1e-30)));
        round.lead += lead_of(own) / (EARS + 1);
        if (!round.swapped)
            round.progress_db = fmax(round.progress_db, conclude_ear(identifier, ear));
    }
    round.lead +=
        clamp((sums->side_good_error - sums->side_error) / (sums->side_heard + side_floor), -1, 1) /
        (EARS + 1);
    if (round.swapped)
        identifier_return_to_good(identifier);
    begin_round(identifier);
    return round;
}
