// SPDX-License-Identifier: GPL-3.0-or-later
// What the identifier concludes from a round of blocks.
#include "dsp/transaural/adapt/identifier_state.h"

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
    identifier_assign(identifier, ADAPTING, ADAPTING, ear, 1);
    identifier_assign(identifier, TRIAL, ADAPTING, ear, 1);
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
    identifier_assign(identifier, TRUSTED, TRUSTED, ear, 1);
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
        identifier_restart_ear(identifier, ear);
    return -db_from_power(1 - gained / before);
}

static double conclude_ear(Identifier *identifier, size_t ear) {
    const EarSums *sums = &identifier->sums.ears[ear];
    const double good_gain = gain_change(sums, GOOD), gain = gain_change(sums, TRUSTED);
    if (good_gain != 1)
        identifier_assign(identifier, GOOD, GOOD, ear, good_gain);
    if (sums->error[GOOD] < sums->error[TRUSTED] / 2)
        identifier_assign(identifier, TRUSTED, GOOD, ear, 1);
    else if (gain != 1)
        identifier_assign(identifier, TRUSTED, TRUSTED, ear, gain);
    else
        return conclude_trial(identifier, ear);
    identifier_restart_ear(identifier, ear);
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
    identifier_begin_round(identifier);
    return round;
}
