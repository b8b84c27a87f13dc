// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/lag.h"

#include "dsp/acoustics/response.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

static const double LEAST_PEAK_OVER_RMS = 8;  // noise alone reaches 5
static const double LEAST_ENERGY_SHARE = 0.1; // less is the edge of a neighbouring take

static Lag whole_lag(RealFft *fft, const double complex *cross, long reach) {
    // Half whitened, so that neither hum nor a band of mere noise decides.
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] = cross[bin] / sqrt(cabs(cross[bin]) + 1e-300);
    real_fft_inverse(fft);
    const long size = (long)fft->size;
    long best = 0;
    double power = 0;
    for (long lag = -reach; lag <= reach; lag++) {
        const double match = fft->time[(lag + size) % size];
        power += match * match / (double)(2 * reach + 1);
        if (match > fft->time[(best + size) % size])
            best = lag;
    }
    return (Lag){fft->time[(best + size) % size] > LEAST_PEAK_OVER_RMS * sqrt(power), (double)best,
                 INFINITY};
}

// Newton's method on the correlation, from the best whole lag.
Lag lag_of_cross_spectrum(RealFft *fft, const double complex *cross, long reach_frames) {
    Lag lag = whole_lag(fft, cross, reach_frames);
    const size_t bins = (size_t)(REPEATING_BAND_SHARE * (double)fft->bins);
    const double radians_per_bin = 2 * M_PI / (double)fft->size;
    double step = 1;
    for (int pass = 0; pass < 12 && fabs(step) > 1e-7; pass++) {
        double slope = 0, curvature = 0, scatter = 0;
        for (size_t bin = 1; bin < bins; bin++) {
            const double omega = radians_per_bin * (double)bin;
            const double complex turned = cross[bin] * cexp(I * omega * lag.frames);
            slope -= omega * cimag(turned);
            scatter += pow(omega * cimag(turned), 2);
            curvature += omega * omega * creal(turned);
        }
        if (!(curvature > 0))
            return (Lag){lag.found, lag.frames, INFINITY};
        step = clamp(slope / curvature, -0.3, 0.3);
        lag.frames += step;
        lag.doubt_frames = 4 * sqrt(scatter) / curvature;
    }
    return lag;
}

// How far from `expected_frame` the pattern begins in `whole`.
static bool find_lag(Response pattern, Response whole, long expected_frame, long reach_frames,
                     Lag *lag) {
    const long end = (long)pattern.frames + reach_frames;
    RealFft *const fft = real_fft_create(2 * fft_fast_size((size_t)(end + reach_frames) / 2 + 1));
    double complex *const cross = fft ? malloc(fft->bins * sizeof *cross) : NULL;
    const bool done = cross;
    if (done) {
        const long size = (long)fft->size;
        memset(fft->time, 0, fft->size * sizeof *fft->time);
        for (long i = -reach_frames; i < end; i++)
            if (expected_frame + i >= 0 && expected_frame + i < (long)whole.frames)
                fft->time[(i + size) % size] = whole.samples[expected_frame + i];
        real_fft_forward(fft);
        memcpy(cross, fft->spectrum, fft->bins * sizeof *cross);
        real_fft_forward_from(fft, pattern.samples, pattern.frames);
        for (size_t bin = 0; bin < fft->bins; bin++)
            cross[bin] *= conj(fft->spectrum[bin]);
        *lag = lag_of_cross_spectrum(fft, cross, reach_frames);
    }
    free(cross);
    real_fft_destroy(fft);
    return done;
}

bool lag_of_repetition(Repetition repetition, double *slip_frames) {
    const Sound *const first = repetition.first, *const again = repetition.again;
    const size_t from = (size_t)clamp((double)repetition.first_frame, 0, (double)first->frames);
    const double expected =
        repetition.expected_frame + (double)from - (double)repetition.first_frame;
    *slip_frames = NAN;
    for (size_t channel = 0; channel < first->channels; channel++) {
        const Response pattern = {first->samples[channel] + from,
                                  min_size(repetition.frames, first->frames - from), 1};
        const Response whole = {again->samples[channel], again->frames, 1}; // so seconds are frames
        Lag lag;
        if (!find_lag(pattern, whole, lround(expected), repetition.reach_frames, &lag))
            return false;
        const double late = lag.frames + round(expected) - expected;
        const double certain = fabs(late) > lag.doubt_frames ? late : 0;
        const Response match =
            response_between(whole, expected + late, expected + late + (double)pattern.frames);
        if (lag.found && response_energy(match) > LEAST_ENERGY_SHARE * response_energy(pattern) &&
            (isnan(*slip_frames) || fabs(certain) > fabs(*slip_frames)))
            *slip_frames = certain;
    }
    return true;
}
