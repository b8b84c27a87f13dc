// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/hum.h"

#include "dsp/math/gsl_errors.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <string.h>

enum { NEIGHBOUR_BINS = 40 };
static const double TONE_OVER_NEIGHBOURS = 100; // against their lower quartile

// The lesser power of two stretches in each bin, which leaves out a knock or a word.
static void find_steady_powers(RealFft *fft, const float *samples, double *powers) {
    const double size = (double)fft->size, hann_mean_square = 3.0 / 8;
    for (size_t half = 0; half < 2; half++, samples += fft->size) {
        double offset = 0;
        for (size_t i = 0; i < fft->size; i++)
            offset += samples[i] / size;
        for (size_t i = 0; i < fft->size; i++)
            fft->time[i] = (samples[i] - offset) * pow(sin(M_PI * (double)i / size), 2);
        real_fft_forward(fft);
        for (size_t bin = 0; bin < fft->bins; bin++)
            powers[bin] = fmin(half ? powers[bin] : INFINITY,
                               2 * power_of(fft->spectrum[bin]) / (hann_mean_square * size * size));
    }
}

static double floor_power(const double *powers) {
    double reordered[NEIGHBOUR_BINS];
    memcpy(reordered, powers, sizeof reordered);
    return gsl_stats_select(reordered, 1, NEIGHBOUR_BINS, NEIGHBOUR_BINS / 4);
}

static Hum sum_tones(const TakeSignal *signal, const RealFft *fft, const double *powers) {
    const Excitation *const excitation = signal->excitation;
    Hum hum = {0};
    double strongest = 0;
    for (size_t first = 1; first + NEIGHBOUR_BINS < fft->bins; first += NEIGHBOUR_BINS) {
        const double least_power = TONE_OVER_NEIGHBOURS * floor_power(powers + first);
        for (size_t bin = first; bin < first + NEIGHBOUR_BINS; bin++) {
            if (powers[bin] <= least_power)
                continue;
            const size_t period_bin = max_size(bin * excitation->frames / fft->size, 1);
            hum.power += powers[bin];
            hum.response_power +=
                powers[bin] / power_of(signal->gain * excitation->spectrum[period_bin]);
            if (powers[bin] <= strongest)
                continue;
            strongest = powers[bin];
            const double below = sqrt(powers[bin - 1]), above = sqrt(powers[bin + 1]);
            const double offset = 2 * (above - below) / (below + 2 * sqrt(strongest) + above);
            hum.frequency_hz = ((double)bin + offset) * signal->plan.rate_hz / (double)fft->size;
        }
    }
    return hum;
}

bool hum_find(const TakeSignal *signal, const Sound *recording, long first_frame, Hum *hums) {
    const size_t half_frames = (size_t)(HUM_LISTENING_S * recording->rate_hz) / 2;
    memset(hums, 0, recording->channels * sizeof *hums);
    if (first_frame < 0 || (size_t)first_frame + 2 * half_frames > recording->frames)
        return true;
    RealFft *const fft = real_fft_create(half_frames);
    double *const powers = fft ? calloc(fft->bins, sizeof *powers) : NULL;
    const bool done = powers;
    for (size_t channel = 0; done && channel < recording->channels; channel++) {
        const float *const samples = recording->samples[channel] + first_frame;
        if (!isfinite(samples_peak(samples, 2 * half_frames)))
            continue;
        find_steady_powers(fft, samples, powers);
        hums[channel] = sum_tones(signal, fft, powers);
    }
    free(powers);
    real_fft_destroy(fft);
    return done;
}
