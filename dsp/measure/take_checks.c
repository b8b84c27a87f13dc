// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/take_checks.h"

#include "dsp/math/gsl_errors.h"
#include "dsp/math/units.h"

#include <float.h>
#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK_FRAMES = 128 };
// Rumble is one random number a block, and passes this multiple of its mean power once in 10^7.
static const double NOISE_BURST_FACTOR = 30;
static const double BURST_OVER_USUAL = 20;
// Shares of the signal's power.
static const double GREATEST_CHANGE = 1e-2, GREATEST_BURSTS = 1e-6;

static double mean_power(const float *samples, size_t frames) {
    return response_energy((Response){samples, frames, 0}) / (double)frames;
}

// For each block of each repeat: how far it strays from the mean beyond the noise, as a share of
// the block's energy, or of an average block's if that is more.
typedef struct {
    size_t count;
    double *shares, *energies; // [count]
    double deviation;          // of all blocks, with the noise
} Strays;

static void find_strays(const TakeSignal *signal, const float *samples, const double *mean,
                        double signal_power, double noise_power, Strays *strays) {
    const size_t period = signal->period_frames;
    for (size_t repeat = 1; repeat <= signal->plan.repeats; repeat++)
        for (size_t first = 0; first < period; first += BLOCK_FRAMES, strays->count++) {
            double deviation = 0, energy = 0;
            for (size_t i = first; i < min_size(first + BLOCK_FRAMES, period); i++) {
                deviation += pow(samples[repeat * period + i] - mean[i], 2);
                energy += mean[i] * mean[i];
            }
            energy = fmax(energy, signal_power * BLOCK_FRAMES) + DBL_MIN;
            strays->energies[strays->count] = energy;
            strays->shares[strays->count] =
                fmax(deviation - NOISE_BURST_FACTOR * noise_power * BLOCK_FRAMES, 0) / energy;
            strays->deviation += deviation;
        }
}

// The power by which the repeats differ, or 0 if that is allowed; NAN without memory. A listener
// who breathes changes them a little throughout. A dropout changes a few blocks a lot, and would
// be lost in a sum over the whole take.
static double disagreement_power(const TakeSignal *signal, const float *samples, const double *mean,
                                 double signal_power, double noise_power) {
    const double frames = (double)(signal->plan.repeats * signal->period_frames);
    const size_t room = signal->plan.repeats * (signal->period_frames / BLOCK_FRAMES + 1);
    double *const memory = malloc(3 * room * sizeof *memory);
    if (!memory)
        return NAN;
    Strays strays = {.shares = memory, .energies = memory + room};
    find_strays(signal, samples, mean, signal_power, noise_power, &strays);
    double *const reordered =
        memcpy(memory + 2 * room, strays.shares, strays.count * sizeof *memory);
    const double usual_share = gsl_stats_select(reordered, 1, strays.count, strays.count * 9 / 10);
    const double allowed_share = fmax(TIME_VARIANCE_SHARE, BURST_OVER_USUAL * usual_share);
    double bursts = 0;
    for (size_t i = 0; i < strays.count; i++)
        bursts += fmax(strays.shares[i] - allowed_share, 0) * strays.energies[i] / frames;
    free(memory);
    const double throughout = strays.deviation / frames - 4 * noise_power;
    return throughout > GREATEST_CHANGE * signal_power ? throughout
           : bursts > GREATEST_BURSTS * signal_power   ? bursts
                                                       : 0;
}

// The noise by the two neighbouring repeats that agree best, which a single fault leaves alone.
static double least_noise_power(const TakeSignal *signal, const float *samples) {
    const size_t period = signal->period_frames;
    double least = INFINITY;
    for (size_t repeat = 1; repeat < signal->plan.repeats; repeat++) {
        double difference = 0;
        for (size_t i = repeat * period; i < (repeat + 1) * period; i++)
            difference += pow(samples[i + period] - samples[i], 2);
        least = fmin(least, difference / (double)(2 * period));
    }
    return least;
}

// The sound in the final silence that the response does not account for. A response that wrapped
// round the period fits the repeats perfectly, and shows only here. Distortion makes the response
// predict sound that never comes, hence the lesser of the two energies. NAN without memory.
static double unexplained_power(const TakeSignal *signal, const float *samples, Response response) {
    const size_t period = signal->period_frames;
    RealFft *const fft = real_fft_create(next_power_of_two(2 * period));
    double complex *const filter = fft ? malloc(fft->bins * sizeof *filter) : NULL;
    double late = NAN;
    if (filter) {
        real_fft_forward_from(fft, response.samples, response.frames);
        for (size_t bin = 0; bin < fft->bins; bin++)
            filter[bin] = fft->spectrum[bin];
        real_fft_forward_from(fft, signal->unfiltered + signal->sounding_frames - period, period);
        for (size_t bin = 0; bin < fft->bins; bin++)
            fft->spectrum[bin] *= filter[bin];
        real_fft_inverse(fft);
        const float *const heard = samples + signal->sounding_frames;
        late = 0;
        for (size_t first = 0; first + BLOCK_FRAMES <= period; first += BLOCK_FRAMES) {
            double residual = 0;
            for (size_t i = first; i < first + BLOCK_FRAMES; i++)
                residual += pow(heard[i] - fft->time[period + i], 2);
            late += fmin(residual, BLOCK_FRAMES * mean_power(heard + first, BLOCK_FRAMES));
        }
    }
    free(filter);
    real_fft_destroy(fft);
    return late / (double)period;
}

bool take_check_recording(const TakeSignal *signal, const float *samples, const double *mean,
                          Response response, double hum_power, RecordingFaults *faults) {
    const size_t period = signal->period_frames;
    double signal_power = 0;
    for (size_t i = 0; i < period; i++)
        signal_power += mean[i] * mean[i] / (double)period;
    const double signal_db = db_from_power(signal_power);
    const size_t quiet_from = signal->sounding_frames + signal->plan.taps;
    const double quiet_power = mean_power(samples + quiet_from, signal->frames - quiet_from);

    const double disagreement =
        disagreement_power(signal, samples, mean, signal_power, fmax(quiet_power, hum_power));
    if (isnan(disagreement))
        return false;
    faults->unsteady = disagreement != 0;
    faults->unsteady_db = db_from_power(disagreement) - signal_db;

    // An MLS plays every frequency to its end, so listening is enough. A sweep left most of them
    // long before.
    double late = quiet_power;
    if (!faults->unsteady && signal->plan.kind != SIGNAL_MLS) {
        const double unexplained = unexplained_power(signal, samples, response);
        if (isnan(unexplained))
            return false;
        late = fmax(late, unexplained);
    }
    const double noise_power = fmax(least_noise_power(signal, samples), hum_power);
    faults->too_long = late > LATE_SOUND_SHARE * signal_power + 4 * noise_power;
    faults->late_db = fmin(db_from_power(late) - signal_db, 0);
    return true;
}
