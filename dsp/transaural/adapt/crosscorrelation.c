// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/crosscorrelation.h"

#include "dsp/math/fft.h"
#include "dsp/math/units.h"
#include "dsp/transaural/adapt/history.h"

#include <stdlib.h>
#include <string.h>

// The thesis divides by the microphone's energy alone, which is zero in a pause. This share of the
// usual energy is added to it.
#define ENERGY_FLOOR_SHARE 0.01
#define USUAL_ENERGY_S 2.0

struct CrossCorrelation {
    size_t taps, delay_frames;
    FilterMatrix *inverses;
    History microphones[EARS], errors[EARS][EARS];
    double energy[EARS], usual_energy[EARS];
    float *weighting; // [taps]
};

static double a_weighting_db(double frequency_hz) {
    const double squared = frequency_hz * frequency_hz;
    return db_from_gain(squared * squared /
                        ((squared + 20.6 * 20.6) * (squared + 12194.0 * 12194.0) *
                         sqrt((squared + 107.7 * 107.7) * (squared + 737.9 * 737.9))));
}

double crosscorrelation_error_weight(double frequency_hz) {
    const double lowest_db = a_weighting_db(20);
    return fmax((a_weighting_db(frequency_hz) - lowest_db) / (a_weighting_db(1000) - lowest_db), 0);
}

// Weighting the spectrum of the last `taps` errors and taking the newest sample of the result
// (eq. 4.2 to 4.4) is the same as filtering them with this.
static bool make_weighting(CrossCorrelation *crosscorrelation, double rate_hz) {
    RealFft *fft = real_fft_create(crosscorrelation->taps);
    if (!fft)
        return false;
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] =
            crosscorrelation_error_weight((double)bin * rate_hz / (double)fft->size);
    real_fft_inverse(fft);
    for (size_t tap = 0; tap < crosscorrelation->taps; tap++)
        crosscorrelation->weighting[tap] = (float)fft->time[tap];
    real_fft_destroy(fft);
    return true;
}

CrossCorrelation *crosscorrelation_create(size_t taps, size_t delay_frames, double rate_hz) {
    CrossCorrelation *crosscorrelation = calloc(1, sizeof *crosscorrelation);
    if (!crosscorrelation)
        return NULL;
    *crosscorrelation =
        (CrossCorrelation){.taps = taps,
                           .delay_frames = delay_frames,
                           .inverses = filter_matrix_create(EARS, EARS, taps, rate_hz),
                           .weighting = calloc(taps, sizeof(float))};
    bool ready = crosscorrelation->inverses && crosscorrelation->weighting &&
                 make_weighting(crosscorrelation, rate_hz);
    for (size_t ear = 0; ear < EARS; ear++)
        ready = ready && history_init(&crosscorrelation->microphones[ear], taps) &&
                history_init(&crosscorrelation->errors[LEFT_EAR][ear], taps) &&
                history_init(&crosscorrelation->errors[RIGHT_EAR][ear], taps);
    if (!ready) {
        crosscorrelation_destroy(crosscorrelation);
        return NULL;
    }
    crosscorrelation_set_inverses(crosscorrelation, NULL);
    return crosscorrelation;
}

void crosscorrelation_destroy(CrossCorrelation *crosscorrelation) {
    if (!crosscorrelation)
        return;
    for (size_t ear = 0; ear < EARS; ear++) {
        free(crosscorrelation->microphones[ear].samples);
        free(crosscorrelation->errors[LEFT_EAR][ear].samples);
        free(crosscorrelation->errors[RIGHT_EAR][ear].samples);
    }
    filter_matrix_destroy(crosscorrelation->inverses);
    free(crosscorrelation->weighting);
    free(crosscorrelation);
}

const FilterMatrix *crosscorrelation_inverses(const CrossCorrelation *crosscorrelation) {
    return crosscorrelation->inverses;
}

void crosscorrelation_copy_inverses(const CrossCorrelation *crosscorrelation,
                                    FilterMatrix *inverses) {
    for (size_t path = 0; path < EARS * EARS; path++)
        memcpy(inverses->paths[path].samples, crosscorrelation->inverses->paths[path].samples,
               crosscorrelation->taps * sizeof(float));
}

void crosscorrelation_set_inverses(CrossCorrelation *crosscorrelation,
                                   const FilterMatrix *inverses) {
    for (size_t path = 0; path < EARS * EARS; path++)
        for (size_t tap = 0; tap < crosscorrelation->taps; tap++)
            crosscorrelation->inverses->paths[path].samples[tap] =
                inverses ? inverses->paths[path].samples[tap]
                         : (float)(tap == crosscorrelation->delay_frames);
}

void crosscorrelation_learn(CrossCorrelation *crosscorrelation,
                            const CrossCorrelationTuning *tuning, const float feeds[EARS],
                            const float microphones[EARS]) {
    for (size_t ear = 0; ear < EARS; ear++) {
        History *heard = &crosscorrelation->microphones[ear];
        const double newest = microphones[ear], oldest = history_push(heard, microphones[ear]);
        crosscorrelation->energy[ear] =
            fmax(crosscorrelation->energy[ear] + newest * newest - oldest * oldest, 0);
        crosscorrelation->usual_energy[ear] +=
            (crosscorrelation->energy[ear] - crosscorrelation->usual_energy[ear]) /
            (USUAL_ENERGY_S * crosscorrelation->inverses->rate_hz);
        const double step =
            tuning->alpha / (crosscorrelation->energy[ear] + 1e-8 +
                             ENERGY_FLOOR_SHARE * crosscorrelation->usual_energy[ear]);
        for (size_t feed = 0; feed < EARS; feed++) {
            float *inverse = filter_matrix_path(crosscorrelation->inverses, feed, ear)->samples;
            float error = feeds[feed] - history_filter(heard, inverse);
            history_push(&crosscorrelation->errors[feed][ear], error);
            if (tuning->a_weighted)
                error = history_filter(&crosscorrelation->errors[feed][ear],
                                       crosscorrelation->weighting);
            history_add_to(heard, (float)(step * error), inverse);
        }
    }
}

void crosscorrelation_mix(const FilterMatrix *inverses, const double weights[EARS],
                          FilterMatrix *filters) {
    for (size_t ear = 0; ear < EARS; ear++) {
        const Filter *own = filter_matrix_path(inverses, ear, ear);
        const Filter *crossed = filter_matrix_path(inverses, 1 - ear, ear);
        float *mixed = filter_matrix_path(filters, ear, ear)->samples;
        const float weight = (float)weights[ear];
        for (size_t tap = 0; tap < own->taps; tap++)
            mixed[tap] = weight * own->samples[tap] + (1 - weight) * crossed->samples[tap];
    }
}
