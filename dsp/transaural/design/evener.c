// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/evener.h"

#include "dsp/math/units.h"

#include <stdlib.h>

#define RESOLUTION_HZ 12.0
#define MAX_GAIN_DB 24.0

struct Evener {
    size_t size, bins;
    double rate_hz, spread_db;
    RealFft *coarse;       // the gains are found on its bins
    double *power_below;   // [bin + 1]: a running sum
    double *log_gains;     // [coarse bin]
    double complex *gains; // [bin]
};

Evener *evener_create(size_t fft_size, double rate_hz) {
    Evener *evener = calloc(1, sizeof *evener);
    if (!evener)
        return NULL;
    const size_t bins = fft_size / 2 + 1;
    const size_t points = min_size(next_power_of_two((size_t)(rate_hz / RESOLUTION_HZ)), fft_size);
    *evener = (Evener){.size = fft_size,
                       .bins = bins,
                       .rate_hz = rate_hz,
                       .coarse = real_fft_create(points),
                       .power_below = calloc(bins + 1, sizeof(double)),
                       .log_gains = calloc(points / 2 + 1, sizeof(double)),
                       .gains = calloc(bins, sizeof(double complex))};
    if (evener->coarse && evener->power_below && evener->log_gains && evener->gains)
        return evener;
    evener_destroy(evener);
    return NULL;
}

void evener_destroy(Evener *evener) {
    if (!evener)
        return;
    real_fft_destroy(evener->coarse);
    free(evener->power_below);
    free(evener->log_gains);
    free(evener->gains);
    free(evener);
}

static double bins_per_point(const Evener *evener) {
    return (double)evener->size / (double)evener->coarse->size;
}

static void find_log_gains(Evener *evener, const Unevenness *unevenness) {
    const BinRange band = band_bins(unevenness->band, evener->size, evener->rate_hz);
    double *below = evener->power_below, quietest = INFINITY, loudest = 0;
    below[band.first] = 0;
    for (size_t bin = band.first; bin < band.end; bin++)
        below[bin + 1] = below[bin] + unevenness->near_power[bin];
    const double limit = log(gain_from_db(MAX_GAIN_DB));
    for (size_t point = 0; point < evener->coarse->bins; point++) {
        const double bin = (double)point * bins_per_point(evener);
        const double hz = bin * evener->rate_hz / (double)evener->size;
        evener->log_gains[point] = 0;
        if (hz > 2 * unevenness->band.high_hz)
            continue;
        const BinRange third = third_octave_around(bin, band);
        const double power = fmax(
            (below[third.end] - below[third.first]) / (double)(third.end - third.first), 1e-12);
        quietest = fmin(quietest, power);
        loudest = fmax(loudest, power);
        evener->log_gains[point] =
            band_presence(unevenness->band, hz) * clamp(-log(power) / 2, -limit, limit);
    }
    evener->spread_db = db_from_power(loudest / quietest);
}

// Each point answers for the bins as far as its neighbours.
static void respect_boost(Evener *evener, const Unevenness *unevenness) {
    const double step = bins_per_point(evener);
    for (size_t point = 0; point < evener->coarse->bins; point++) {
        const size_t end = min_size((size_t)((double)(point + 1) * step) + 1, evener->bins);
        double peak = 1e-30;
        for (size_t bin = point ? (size_t)((double)(point - 1) * step) : 0; bin < end; bin++)
            peak = unevenness->boost[bin] > peak ? unevenness->boost[bin] : peak;
        if (evener->log_gains[point] != 0 || peak > unevenness->max_boost)
            evener->log_gains[point] =
                fmin(evener->log_gains[point], log(unevenness->max_boost / peak) / 2);
    }
}

// Folding the cepstrum onto positive times gives the same magnitude its minimum phase.
static void make_causal(RealFft *fft) {
    real_fft_inverse(fft);
    for (size_t i = 1; 2 * i < fft->size; i++) {
        fft->time[i] *= 2;
        fft->time[fft->size - i] = 0;
    }
    real_fft_forward(fft);
}

const double complex *evener_gains(Evener *evener, const Unevenness *unevenness) {
    RealFft *coarse = evener->coarse;
    find_log_gains(evener, unevenness);
    if (unevenness->boost)
        respect_boost(evener, unevenness);
    double complex *points = coarse->spectrum;
    for (size_t point = 0; point < coarse->bins; point++)
        points[point] = evener->log_gains[point];
    if (unevenness->causal)
        make_causal(coarse);
    for (size_t point = 0; point < coarse->bins; point++)
        points[point] = points[point] == 0   ? 1
                        : unevenness->causal ? cexp(points[point])
                                             : exp(creal(points[point]));
    const double step = bins_per_point(evener);
    for (size_t below = 0, bin = 0; below + 1 < coarse->bins; below++) {
        const double complex slope = (points[below + 1] - points[below]) / step;
        double complex gain = points[below] + ((double)bin - (double)below * step) * slope;
        const size_t end =
            below + 2 < coarse->bins ? (size_t)((double)(below + 1) * step) + 1 : evener->bins;
        for (; bin < end; gain += slope)
            evener->gains[bin++] = gain;
    }
    return evener->gains;
}

double evener_spread_db(const Evener *evener) {
    return evener->spread_db;
}
