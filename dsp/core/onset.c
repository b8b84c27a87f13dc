#include "dsp/core/onset.h"

#include "dsp/core/fft.h"
#include "dsp/core/units.h"

#include <gsl/gsl_linalg.h>
#include <stdlib.h>
#include <string.h>

// Frequencies are shares of the source's Nyquist frequency.
#define PASSBAND 0.915
#define FREE_ABOVE 0.96
// The fit favours frequencies below the knee, where timing can be kept almost exactly. The least
// weight keeps the gain above the passband within 3 dB of the gain below.
#define FIT_KNEE 0.35
#define FIT_LEAST_WEIGHT 3e-3
#define FIT_SOURCE_TAPS 32
#define FIT_MOST_TAPS 512
#define FIT_FREQUENCIES 256

#define NEGLIGIBLE_ENERGY 1e-10
// Of the peak. Correcting deeper notches and stopbands would cost the passband its phase.
#define FLOOR_POWER 1e-4
#define TOLERANCE_DB 0.01
#define GOOD_ENOUGH_DB 0.04 // after which more taps are not worth their cost
#define MAX_CORRECTIONS 6

struct Onset {
    size_t early_taps, fitted_taps;
    double band;
    bool patient;
    double *correlation; // [early_taps + fitted_taps], of the fit's weights
    double *cholesky;    // [fitted_taps][fitted_taps]
    double *fit;         // [fitted_taps]

    RealFft *fft;             // for the length at hand, as are these two
    double *wanted_power;     // [bin]
    double complex *response; // [bin]
};

static void correlate_weights(Onset *onset) {
    onset->correlation[0] = FIT_LEAST_WEIGHT;
    const double step = PASSBAND / FIT_FREQUENCIES;
    for (size_t i = 0; i < FIT_FREQUENCIES; i++) {
        const double frequency = ((double)i + 0.5) * step;
        const double weight = step * onset->band / (1 + pow(frequency / FIT_KNEE, 8));
        for (size_t lag = 0; lag < onset->early_taps + onset->fitted_taps; lag++)
            onset->correlation[lag] += weight * cos(M_PI * frequency * onset->band * (double)lag);
    }
}

Onset *onset_create(size_t early_taps, double band, bool patient) {
    Onset *onset = malloc(sizeof *onset);
    if (!onset)
        return NULL;
    const size_t taps = min_size((size_t)(FIT_SOURCE_TAPS / band), FIT_MOST_TAPS);
    *onset = (Onset){.early_taps = early_taps,
                     .fitted_taps = taps,
                     .band = band,
                     .patient = patient,
                     .correlation = calloc(early_taps + taps, sizeof(double)),
                     .cholesky = calloc(taps * taps, sizeof(double)),
                     .fit = calloc(taps, sizeof(double))};
    if (!onset->correlation || !onset->cholesky || !onset->fit) {
        onset_destroy(onset);
        return NULL;
    }
    correlate_weights(onset);
    for (size_t row = 0; row < taps; row++)
        for (size_t column = 0; column <= row; column++)
            onset->cholesky[row * taps + column] = onset->correlation[row - column];
    gsl_matrix_view matrix = gsl_matrix_view_array(onset->cholesky, taps, taps);
    gsl_linalg_cholesky_decomp1(&matrix.matrix); // positive definite, by the least weight
    return onset;
}

static void release_transform(Onset *onset) {
    real_fft_destroy(onset->fft);
    free(onset->wanted_power);
    free(onset->response);
}

void onset_destroy(Onset *onset) {
    if (!onset)
        return;
    release_transform(onset);
    free(onset->correlation);
    free(onset->cholesky);
    free(onset->fit);
    free(onset);
}

static bool prepare_transform(Onset *onset, size_t taps) {
    const size_t size = 2 * fft_fast_size(taps);
    if (!onset->fft || onset->fft->size != size) {
        release_transform(onset);
        onset->fft = real_fft_create(size);
        onset->wanted_power = calloc(size / 2 + 1, sizeof *onset->wanted_power);
        onset->response = calloc(size / 2 + 1, sizeof *onset->response);
    }
    return onset->fft && onset->wanted_power && onset->response;
}

static double energy(const float *samples, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (double)samples[i] * samples[i];
    return sum;
}

static double power(double complex value) {
    return creal(value) * creal(value) + cimag(value) * cimag(value);
}

static void fit_first_taps(Onset *onset, const float *early, float *causal) {
    const size_t taps = onset->fitted_taps;
    for (size_t tap = 0; tap < taps; tap++) {
        onset->fit[tap] = 0;
        for (size_t i = 0; i < onset->early_taps; i++)
            onset->fit[tap] += early[i] * onset->correlation[tap + onset->early_taps - i];
    }
    gsl_matrix_view matrix = gsl_matrix_view_array(onset->cholesky, taps, taps);
    gsl_vector_view fit = gsl_vector_view_array(onset->fit, taps);
    gsl_linalg_cholesky_svx(&matrix.matrix, &fit.vector);
    for (size_t tap = 0; tap < taps; tap++)
        causal[tap] += (float)onset->fit[tap];
}

// Keeps the filter's response, and leaves the logarithm of the gain that it lacks in the spectrum.
// Returns the largest in the passband, in dB.
static double find_shortfall(Onset *onset, const Filter *filter, double floor_power) {
    RealFft *fft = onset->fft;
    real_fft_forward_from(fft, filter->samples, filter->taps);
    double worst = 0;
    for (size_t bin = 0; bin < fft->bins; bin++) {
        const double frequency = (double)bin / (double)(fft->bins - 1) / onset->band;
        onset->response[bin] = fft->spectrum[bin];
        const double weight = fmin(1, pow(onset->wanted_power[bin] / floor_power, 2));
        const double shortfall = weight / 2 *
                                 log((onset->wanted_power[bin] + floor_power) /
                                     (power(onset->response[bin]) + floor_power));
        fft->spectrum[bin] =
            shortfall * clamp((FREE_ABOVE - frequency) / (FREE_ABOVE - PASSBAND), 0, 1);
        if (frequency < PASSBAND)
            worst = fmax(worst, fabs(shortfall));
    }
    return db_from_gain(exp(worst));
}

// Folding the cepstrum gives the shortfall its minimum phase.
static void apply_shortfall(Onset *onset, Filter *filter) {
    RealFft *fft = onset->fft;
    real_fft_inverse(fft);
    for (size_t i = 1; i < fft->size / 2; i++) {
        fft->time[i] *= 2;
        fft->time[fft->size - i] = 0;
    }
    real_fft_forward(fft);
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] = onset->response[bin] * cexp(fft->spectrum[bin]);
    real_fft_inverse(fft);
    for (size_t tap = 0; tap < filter->taps; tap++)
        filter->samples[tap] = (float)fft->time[tap];
}

// Returns the error that is left, in dB.
static double correct_magnitude(Onset *onset, const float *samples, size_t count, Filter *filter) {
    real_fft_forward_from(onset->fft, samples, count);
    double peak_power = 0;
    for (size_t bin = 0; bin < onset->fft->bins; bin++) {
        onset->wanted_power[bin] = power(onset->fft->spectrum[bin]);
        peak_power = fmax(peak_power, onset->wanted_power[bin]);
    }
    double error_db = find_shortfall(onset, filter, FLOOR_POWER * peak_power);
    for (int i = 0; i < MAX_CORRECTIONS && error_db > TOLERANCE_DB; i++) {
        apply_shortfall(onset, filter);
        error_db = find_shortfall(onset, filter, FLOOR_POWER * peak_power);
    }
    return error_db;
}

static bool copy_causal_part(const float *causal, size_t taps, size_t added_taps, Filter *filter) {
    free(filter->samples);
    *filter = (Filter){calloc(max_size(taps + added_taps, 1), sizeof(float)), taps + added_taps};
    if (filter->samples)
        memcpy(filter->samples, causal, taps * sizeof(float));
    return filter->samples != NULL;
}

static bool restore(Onset *onset, const float *samples, size_t taps, size_t added_taps,
                    Filter *filter, double *error_db) {
    const size_t count = onset->early_taps + taps;
    if (!prepare_transform(onset, count + added_taps) ||
        !copy_causal_part(samples + onset->early_taps, taps, added_taps, filter))
        return false;
    fit_first_taps(onset, samples, filter->samples);
    *error_db = correct_magnitude(onset, samples, count, filter);
    return true;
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

bool onset_make_causal(Onset *onset, const float *samples, size_t taps, Filter *filter) {
    const double negligible = NEGLIGIBLE_ENERGY * energy(samples, onset->early_taps + taps);
    if (energy(samples, onset->early_taps) <= negligible)
        return copy_causal_part(samples + onset->early_taps, taps, 0, filter);
    double error_db = 0;
    if (!restore(onset, samples, taps, ONSET_ADDED_TAPS, filter, &error_db))
        return false;
    if (error_db > GOOD_ENOUGH_DB && onset->patient && taps < ONSET_PATIENT_TAPS &&
        !restore(onset, samples, taps, ONSET_PATIENT_TAPS, filter, &error_db))
        return false;
    trim(filter, taps, negligible);
    return true;
}
