// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/magnitude_fit.h"

#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

// Levels are shares of the wanted peak. Below the checked one, only an excess counts as a miss.
#define PROMISED_LEVEL 0.05
#define CHECKED_LEVEL 0.04
// A bin may be off by these shares of the peak and of its own level: 0.01 dB at the peak, 0.026 dB
// at the promised level, and a leak of -80 dB in a stopband. The rest of the 0.05 dB is for the
// frequencies between bins.
#define TOLERANCE_OF_PEAK 1e-4
#define TOLERANCE_OF_LEVEL 1e-3
// A steep high-pass may not allow both. After these rounds its stopband gives way, this far.
#define STRICT_ROUNDS ((size_t)2)
#define BEARABLE_LEAK 3e-3

#define MOST_FACTORS 4
#define FACTOR_FLOOR_POWER 1e-4 // a factor leaves deeper notches and stopbands alone
#define FACTOR_LEAST_GAIN 4     // by which it must divide the cost

#define POINTS_PER_TAP 6
#define LEAST_POINTS_PER_TAP 2 // for filters that would need more than LARGE_POINTS
#define LARGE_POINTS ((size_t)1 << 21)
#define STEPS_PER_ROUND 150 // after each, the bins that still miss count more
#define INSISTENCE 3
#define MOST_STEPS 3000
#define MOST_POINT_STEPS ((size_t)1 << 28) // bounds a long filter's time to seconds

typedef struct {
    float wanted, weight;
    double complex response;
} Bin;

typedef struct {
    double gradient, direction;
} Tap;

struct MagnitudeFit {
    double passband, free_above;

    RealFft *fft; // for the length at hand, as is the rest
    Bin *bins;    // [fft->bins]
    size_t passband_bins, fitted_bins;
    double peak;
};

MagnitudeFit *magnitude_fit_create(double passband, double free_above) {
    MagnitudeFit *fit = malloc(sizeof *fit);
    if (fit)
        *fit = (MagnitudeFit){.passband = passband, .free_above = free_above};
    return fit;
}

void magnitude_fit_destroy(MagnitudeFit *fit) {
    if (!fit)
        return;
    real_fft_destroy(fit->fft);
    free(fit->bins);
    free(fit);
}

static bool prepare_transform(MagnitudeFit *fit, size_t taps) {
    const size_t points =
        max_size(min_size(POINTS_PER_TAP * taps, LARGE_POINTS), LEAST_POINTS_PER_TAP * taps);
    const size_t size = 2 * fft_fast_size(points / 2);
    if (!fit->fft || fit->fft->size != size) {
        real_fft_destroy(fit->fft);
        free(fit->bins);
        fit->fft = real_fft_create(size);
        fit->bins = calloc(size / 2 + 1, sizeof *fit->bins);
        fit->passband_bins = (size_t)(fit->passband * (double)size / 2);
        fit->fitted_bins = (size_t)(fit->free_above * (double)size / 2);
    }
    return fit->fft && fit->bins;
}

static double along(double complex a, double complex b) {
    return creal(a) * creal(b) + cimag(a) * cimag(b);
}

// Never zero, so that it can divide.
static double magnitude(double complex value) {
    return sqrt(along(value, value) + 1e-200);
}

static void set_target(MagnitudeFit *fit, const float *wanted, size_t taps) {
    real_fft_forward_from(fit->fft, wanted, taps);
    fit->peak = 1e-100;
    for (size_t i = 0; i < fit->passband_bins; i++)
        fit->peak = fmax(fit->peak, magnitude(fit->fft->spectrum[i]));
    const double fade_bins = (double)(fit->fitted_bins - fit->passband_bins);
    for (size_t i = 0; i < fit->fitted_bins; i++) {
        const double level = magnitude(fit->fft->spectrum[i]) / fit->peak;
        const double fade = fmin(1, (double)(fit->fitted_bins - i) / fade_bins);
        fit->bins[i].wanted = (float)level;
        fit->bins[i].weight = (float)fade;
    }
}

static void take_response(MagnitudeFit *fit, const float *samples, size_t taps) {
    real_fft_forward_from(fit->fft, samples, taps);
    for (size_t i = 0; i < fit->fft->bins; i++)
        fit->bins[i].response = fit->fft->spectrum[i] / fit->peak;
}

static double cost(const MagnitudeFit *fit) {
    double sum = 0;
    for (const Bin *bin = fit->bins; bin < fit->bins + fit->fitted_bins; bin++)
        sum += bin->weight * pow(magnitude(bin->response) - bin->wanted, 2);
    return sum;
}

// The response times the gain that it lacks. Folding the cepstrum gives that its minimum phase.
static void multiply_by_shortfall(MagnitudeFit *fit, float *product, size_t taps) {
    RealFft *fft = fit->fft;
    for (size_t i = 0; i < fft->bins; i++) {
        const Bin *bin = &fit->bins[i];
        const double wanted = (double)bin->wanted * bin->wanted;
        const double weight = bin->weight * fmin(1, pow(wanted / FACTOR_FLOOR_POWER, 2));
        fft->spectrum[i] = weight / 2 *
                           log((wanted + FACTOR_FLOOR_POWER) /
                               (along(bin->response, bin->response) + FACTOR_FLOOR_POWER));
    }
    real_fft_inverse(fft);
    for (size_t i = 1; i < fft->size / 2; i++) {
        fft->time[i] *= 2;
        fft->time[fft->size - i] = 0;
    }
    real_fft_forward(fft);
    for (size_t i = 0; i < fft->bins; i++)
        fft->spectrum[i] = fit->bins[i].response * cexp(fft->spectrum[i]);
    real_fft_inverse(fft);
    for (size_t i = 0; i < taps; i++)
        product[i] = (float)(fit->peak * fft->time[i]);
}

static bool apply_factors(MagnitudeFit *fit, Filter *filter) {
    float *product = calloc(filter->taps + 1, sizeof *product);
    if (!product)
        return false;
    for (int i = 0; i < MOST_FACTORS; i++) {
        const double before = cost(fit);
        multiply_by_shortfall(fit, product, filter->taps);
        take_response(fit, product, filter->taps);
        if (!(FACTOR_LEAST_GAIN * cost(fit) < before)) {
            take_response(fit, filter->samples, filter->taps);
            break;
        }
        memcpy(filter->samples, product, filter->taps * sizeof *product);
    }
    free(product);
    return true;
}

static bool misses(const Bin *bin, double excess) {
    return (bin->wanted > CHECKED_LEVEL ? fabs(excess) : excess) >
           TOLERANCE_OF_PEAK + TOLERANCE_OF_LEVEL * bin->wanted;
}

static void insist_on_misses(MagnitudeFit *fit, double bearable_leak) {
    for (Bin *bin = fit->bins; bin < fit->bins + fit->passband_bins; bin++) {
        const double excess = magnitude(bin->response) - bin->wanted;
        if (misses(bin, excess) && (bin->wanted > CHECKED_LEVEL || excess > bearable_leak))
            bin->weight *= INSISTENCE;
    }
}

// Leaves the cost's gradient in the spectrum. True if every bin that counts is within tolerance.
static bool compare(MagnitudeFit *fit) {
    bool close = true;
    for (size_t i = 0; i < fit->fitted_bins; i++) {
        const Bin *bin = &fit->bins[i];
        const double level = magnitude(bin->response), excess = level - bin->wanted;
        fit->fft->spectrum[i] = bin->weight * excess / level * bin->response;
        close &= i >= fit->passband_bins || !misses(bin, excess);
    }
    for (size_t i = fit->fitted_bins; i < fit->fft->bins; i++)
        fit->fft->spectrum[i] = 0;
    return close;
}

// Polak and Ribière's rule. Leaves the direction's spectrum.
static void choose_direction(RealFft *fft, Tap *taps, size_t count) {
    real_fft_inverse(fft);
    double turned = 0, before = 0;
    for (size_t i = 0; i < count; i++) {
        turned += fft->time[i] * (fft->time[i] - taps[i].gradient);
        before += taps[i].gradient * taps[i].gradient;
    }
    const double kept = before > 0 ? fmax(0, turned / before) : 0;
    for (size_t i = 0; i < count; i++) {
        taps[i] = (Tap){fft->time[i], kept * taps[i].direction - fft->time[i]};
        fft->time[i] = taps[i].direction;
    }
    for (size_t i = count; i < fft->size; i++)
        fft->time[i] = 0;
    real_fft_forward(fft);
}

// To the least cost, if the magnitudes changed linearly along the direction.
static double step_length(const MagnitudeFit *fit) {
    double slope = 0, curvature = 0;
    for (size_t i = 0; i < fit->fitted_bins; i++) {
        const Bin *bin = &fit->bins[i];
        const double level = magnitude(bin->response);
        const double growth = along(fit->fft->spectrum[i], bin->response) / level;
        slope += bin->weight * growth * (level - bin->wanted);
        curvature += bin->weight * growth * growth;
    }
    return curvature > 0 ? -slope / curvature : 0;
}

static bool descend(MagnitudeFit *fit, Filter *filter) {
    Tap *taps = calloc(filter->taps + 1, sizeof *taps);
    if (!taps)
        return false;
    const size_t most_steps = min_size(MOST_STEPS, MOST_POINT_STEPS / fit->fft->size);
    for (size_t step = 1; step <= most_steps && !compare(fit); step++) {
        choose_direction(fit->fft, taps, filter->taps);
        const double length = step_length(fit);
        for (size_t i = 0; i < fit->fitted_bins; i++)
            fit->bins[i].response += length * fit->fft->spectrum[i];
        for (size_t i = 0; i < filter->taps; i++)
            filter->samples[i] += (float)(length * fit->peak * taps[i].direction);
        if (step % STEPS_PER_ROUND == 0) {
            insist_on_misses(fit, step <= STRICT_ROUNDS * STEPS_PER_ROUND ? 0 : BEARABLE_LEAK);
            memset(taps, 0, filter->taps * sizeof *taps); // the old direction served the old cost
        }
    }
    free(taps);
    return true;
}

static double largest_error_db(const MagnitudeFit *fit) {
    double share = 0;
    for (const Bin *bin = fit->bins; bin < fit->bins + fit->passband_bins; bin++) {
        const double excess = magnitude(bin->response) - bin->wanted;
        share =
            fmax(share, bin->wanted > PROMISED_LEVEL ? fabs(excess) / bin->wanted
                                                     : (excess - BEARABLE_LEAK) / PROMISED_LEVEL);
    }
    return db_from_gain(1 + share);
}

bool magnitude_fit_apply(MagnitudeFit *fit, const float *wanted, size_t wanted_taps, Filter *filter,
                         double *error_db) {
    if (!prepare_transform(fit, max_size(wanted_taps, filter->taps)))
        return false;
    set_target(fit, wanted, wanted_taps);
    take_response(fit, filter->samples, filter->taps);
    if (!compare(fit) && !(apply_factors(fit, filter) && descend(fit, filter)))
        return false;
    *error_db = largest_error_db(fit);
    return true;
}
