// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/identifier_state.h"

#include "dsp/math/arrival.h"

#include <stdlib.h>
#include <string.h>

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

void identifier_assign(Identifier *identifier, size_t to, size_t from, size_t ear, double gain) {
    for (size_t speaker = 0; speaker < identifier->loudspeakers; speaker++) {
        float *target = path_of(identifier, to, speaker, ear);
        const float *source = path_of(identifier, from, speaker, ear);
        for (size_t tap = 0; tap < identifier->taps; tap++)
            target[tap] = (float)gain * source[tap];
    }
    nlms_load_model(identifier->nlms, identifier->plants[to], ear, identifier->models[to][ear]);
}

void identifier_restart_ear(Identifier *identifier, size_t ear) {
    identifier_assign(identifier, ADAPTING, TRUSTED, ear, 1);
    identifier_assign(identifier, TRIAL, TRUSTED, ear, 1);
}

void identifier_begin_round(Identifier *identifier) {
    identifier->sums = (Sums){0};
    nlms_expect(identifier->nlms, identifier->plants[TRUSTED]);
}

void identifier_discard(Identifier *identifier) {
    for (size_t ear = 0; ear < EARS; ear++)
        identifier_restart_ear(identifier, ear);
    identifier_begin_round(identifier);
}

void identifier_return_to_good(Identifier *identifier) {
    for (size_t ear = 0; ear < EARS; ear++)
        identifier_assign(identifier, TRUSTED, GOOD, ear, 1);
    identifier_discard(identifier);
}

void identifier_approve(Identifier *identifier) {
    for (size_t ear = 0; ear < EARS; ear++)
        identifier_assign(identifier, GOOD, TRUSTED, ear, 1);
}

const FilterMatrix *identifier_good(const Identifier *identifier) {
    return identifier->plants[GOOD];
}

void identifier_set_good(Identifier *identifier, const FilterMatrix *plant) {
    for (size_t i = 0; i < identifier->loudspeakers * EARS; i++)
        memcpy(identifier->plants[GOOD]->paths[i].samples, plant->paths[i].samples,
               identifier->taps * sizeof(float));
    for (size_t ear = 0; ear < EARS; ear++)
        identifier_assign(identifier, GOOD, GOOD, ear, 1);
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
    identifier_assign(identifier, GOOD, GOOD, ear, gain);
    identifier_assign(identifier, TRUSTED, TRUSTED, ear, gain);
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
