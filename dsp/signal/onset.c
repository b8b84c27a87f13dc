// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/onset.h"

#include "dsp/math/gsl_errors.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"
#include "dsp/signal/magnitude_fit.h"

#include <gsl/gsl_linalg.h>
#include <stdlib.h>
#include <string.h>

// Frequencies are shares of the source's Nyquist frequency.
#define PASSBAND 0.915
#define FREE_ABOVE 0.96
// The fit favours frequencies below the knee, where timing can be kept almost exactly. The least
// weight keeps the gain above the passband within 4 dB of the gain below.
#define FIT_KNEE 0.35
#define FIT_LEAST_WEIGHT 3e-3
// The weight rises again below this, so that a high-pass keeps its phase on its slope.
#define FIT_BASS 0.1
#define FIT_SOURCE_TAPS 32
#define FIT_MOST_TAPS 512
#define FIT_FREQUENCIES 256

#define NEGLIGIBLE_ENERGY 1e-10
#define ADDED_SOURCE_TAPS 768

struct Onset {
    size_t early_taps, fitted_taps;
    double band;
    double *correlation; // [early_taps + fitted_taps], of the fit's weights
    double *cholesky;    // [fitted_taps][fitted_taps]
    double *fit;         // [fitted_taps]
    MagnitudeFit *magnitude;
};

static void correlate_weights(Onset *onset) {
    onset->correlation[0] = FIT_LEAST_WEIGHT;
    const double step = PASSBAND / FIT_FREQUENCIES;
    for (size_t i = 0; i < FIT_FREQUENCIES; i++) {
        const double frequency = ((double)i + 0.5) * step;
        const double weight = step * onset->band * (1 + pow(FIT_BASS / frequency, 2)) /
                              (1 + pow(frequency / FIT_KNEE, 8));
        const double complex turn = cexp(I * M_PI * frequency * onset->band);
        double complex term = weight;
        for (size_t lag = 0; lag < onset->early_taps + onset->fitted_taps; lag++) {
            onset->correlation[lag] += creal(term);
            term = times(term, turn);
        }
    }
}

size_t onset_added_taps(double band) {
    return (size_t)(ADDED_SOURCE_TAPS / band);
}

Onset *onset_create(size_t early_taps, double band) {
    Onset *onset = malloc(sizeof *onset);
    if (!onset)
        return NULL;
    const size_t taps = min_size((size_t)(FIT_SOURCE_TAPS / band), FIT_MOST_TAPS);
    *onset = (Onset){.early_taps = early_taps,
                     .fitted_taps = taps,
                     .band = band,
                     .correlation = calloc(early_taps + taps, sizeof(double)),
                     .cholesky = calloc(taps * taps, sizeof(double)),
                     .fit = calloc(taps, sizeof(double)),
                     .magnitude = magnitude_fit_create(PASSBAND * band, FREE_ABOVE * band)};
    if (!onset->correlation || !onset->cholesky || !onset->fit || !onset->magnitude) {
        onset_destroy(onset);
        return NULL;
    }
    correlate_weights(onset);
    for (size_t row = 0; row < taps; row++)
        for (size_t column = 0; column <= row; column++)
            onset->cholesky[row * taps + column] = onset->correlation[row - column];
    gsl_matrix_view matrix = gsl_matrix_view_array(onset->cholesky, taps, taps);
    // The least weight makes it positive definite.
    if (gsl_linalg_cholesky_decomp1(&matrix.matrix) != GSL_SUCCESS) {
        onset_destroy(onset);
        return NULL;
    }
    return onset;
}

void onset_destroy(Onset *onset) {
    if (!onset)
        return;
    magnitude_fit_destroy(onset->magnitude);
    free(onset->correlation);
    free(onset->cholesky);
    free(onset->fit);
    free(onset);
}

static double energy(const float *samples, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (double)samples[i] * samples[i];
    return sum;
}

static bool fit_first_taps(Onset *onset, const float *early, float *causal) {
    const size_t taps = onset->fitted_taps;
    for (size_t tap = 0; tap < taps; tap++) {
        onset->fit[tap] = 0;
        for (size_t i = 0; i < onset->early_taps; i++)
            onset->fit[tap] += early[i] * onset->correlation[tap + onset->early_taps - i];
    }
    gsl_matrix_view matrix = gsl_matrix_view_array(onset->cholesky, taps, taps);
    gsl_vector_view fit = gsl_vector_view_array(onset->fit, taps);
    if (gsl_linalg_cholesky_svx(&matrix.matrix, &fit.vector) != GSL_SUCCESS)
        return false;
    for (size_t tap = 0; tap < taps; tap++)
        causal[tap] += (float)onset->fit[tap];
    return true;
}

static bool copy_causal_part(const float *causal, size_t taps, size_t added_taps, Filter *filter) {
    *filter = (Filter){calloc(max_size(taps + added_taps, 1), sizeof(float)), taps + added_taps};
    if (filter->samples)
        memcpy(filter->samples, causal, taps * sizeof(float));
    return filter->samples != NULL;
}

static void trim(Filter *filter, size_t least_taps, double negligible) {
    for (double cut = 0; filter->taps > least_taps; filter->taps--) {
        cut += energy(&filter->samples[filter->taps - 1], 1);
        if (cut > negligible)
            break;
    }
    float *shorter = realloc(filter->samples, (filter->taps + 1) * sizeof(float));
    filter->samples = shorter ? shorter : filter->samples;
}

bool onset_make_causal(Onset *onset, const float *samples, size_t taps, Filter *filter,
                       double *error_db) {
    const size_t count = onset->early_taps + taps;
    const float *causal = samples + onset->early_taps;
    const double negligible = NEGLIGIBLE_ENERGY * energy(samples, count);
    *error_db = 0;
    if (energy(samples, onset->early_taps) <= negligible)
        return copy_causal_part(causal, taps, 0, filter);
    if (!copy_causal_part(causal, taps, onset_added_taps(onset->band), filter))
        return false;
    if (!fit_first_taps(onset, samples, filter->samples) ||
        !magnitude_fit_apply(onset->magnitude, samples, count, filter, error_db))
        return false;
    trim(filter, taps, negligible);
    return true;
}
