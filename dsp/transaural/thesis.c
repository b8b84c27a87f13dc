#include "dsp/transaural/thesis.h"

#include "dsp/core/fft.h"
#include "dsp/core/units.h"
#include "dsp/transaural/history.h"

#include <stdlib.h>
#include <string.h>

// The thesis divides by the microphone's energy alone, which is zero in a pause. This share of the
// usual energy is added to it.
#define ENERGY_FLOOR_SHARE 0.01
#define USUAL_ENERGY_S 2.0

struct Thesis {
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

double thesis_error_weight(double frequency_hz) {
    const double lowest_db = a_weighting_db(20);
    return fmax((a_weighting_db(frequency_hz) - lowest_db) / (a_weighting_db(1000) - lowest_db), 0);
}

// Weighting the spectrum of the last `taps` errors and taking the newest sample of the result
// (eq. 4.2 to 4.4) is the same as filtering them with this.
static bool make_weighting(Thesis *thesis, double rate_hz) {
    RealFft *fft = real_fft_create(thesis->taps);
    if (!fft)
        return false;
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] = thesis_error_weight((double)bin * rate_hz / (double)fft->size);
    real_fft_inverse(fft);
    for (size_t tap = 0; tap < thesis->taps; tap++)
        thesis->weighting[tap] = (float)fft->time[tap];
    real_fft_destroy(fft);
    return true;
}

Thesis *thesis_create(size_t taps, size_t delay_frames, double rate_hz) {
    Thesis *thesis = calloc(1, sizeof *thesis);
    if (!thesis)
        return NULL;
    *thesis = (Thesis){.taps = taps,
                       .delay_frames = delay_frames,
                       .inverses = filter_matrix_create(EARS, EARS, taps, rate_hz),
                       .weighting = calloc(taps, sizeof(float))};
    bool ready = thesis->inverses && thesis->weighting && make_weighting(thesis, rate_hz);
    for (size_t ear = 0; ear < EARS; ear++)
        ready = ready && history_init(&thesis->microphones[ear], taps) &&
                history_init(&thesis->errors[LEFT_EAR][ear], taps) &&
                history_init(&thesis->errors[RIGHT_EAR][ear], taps);
    if (!ready) {
        thesis_destroy(thesis);
        return NULL;
    }
    thesis_set_inverses(thesis, NULL);
    return thesis;
}

void thesis_destroy(Thesis *thesis) {
    if (!thesis)
        return;
    for (size_t ear = 0; ear < EARS; ear++) {
        free(thesis->microphones[ear].samples);
        free(thesis->errors[LEFT_EAR][ear].samples);
        free(thesis->errors[RIGHT_EAR][ear].samples);
    }
    filter_matrix_destroy(thesis->inverses);
    free(thesis->weighting);
    free(thesis);
}

const FilterMatrix *thesis_inverses(const Thesis *thesis) {
    return thesis->inverses;
}

void thesis_copy_inverses(const Thesis *thesis, FilterMatrix *inverses) {
    for (size_t path = 0; path < EARS * EARS; path++)
        memcpy(inverses->paths[path].samples, thesis->inverses->paths[path].samples,
               thesis->taps * sizeof(float));
}

void thesis_set_inverses(Thesis *thesis, const FilterMatrix *inverses) {
    for (size_t path = 0; path < EARS * EARS; path++)
        for (size_t tap = 0; tap < thesis->taps; tap++)
            thesis->inverses->paths[path].samples[tap] = inverses
                                                             ? inverses->paths[path].samples[tap]
                                                             : (float)(tap == thesis->delay_frames);
}

void thesis_learn(Thesis *thesis, const ThesisTuning *tuning, const float feeds[EARS],
                  const float microphones[EARS]) {
    for (size_t ear = 0; ear < EARS; ear++) {
        History *heard = &thesis->microphones[ear];
        const double newest = microphones[ear], oldest = history_push(heard, microphones[ear]);
        thesis->energy[ear] = fmax(thesis->energy[ear] + newest * newest - oldest * oldest, 0);
        thesis->usual_energy[ear] += (thesis->energy[ear] - thesis->usual_energy[ear]) /
                                     (USUAL_ENERGY_S * thesis->inverses->rate_hz);
        const double step = tuning->alpha / (thesis->energy[ear] + 1e-8 +
                                             ENERGY_FLOOR_SHARE * thesis->usual_energy[ear]);
        for (size_t feed = 0; feed < EARS; feed++) {
            float *inverse = filter_matrix_path(thesis->inverses, feed, ear)->samples;
            float error = feeds[feed] - history_filter(heard, inverse);
            history_push(&thesis->errors[feed][ear], error);
            if (tuning->a_weighted)
                error = history_filter(&thesis->errors[feed][ear], thesis->weighting);
            history_add_to(heard, (float)(step * error), inverse);
        }
    }
}

void thesis_mix(const FilterMatrix *inverses, const double weights[EARS], FilterMatrix *filters) {
    for (size_t ear = 0; ear < EARS; ear++) {
        const Filter *own = filter_matrix_path(inverses, ear, ear);
        const Filter *crossed = filter_matrix_path(inverses, 1 - ear, ear);
        float *mixed = filter_matrix_path(filters, ear, ear)->samples;
        const float weight = (float)weights[ear];
        for (size_t tap = 0; tap < own->taps; tap++)
            mixed[tap] = weight * own->samples[tap] + (1 - weight) * crossed->samples[tap];
    }
}
