// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/ear_polarity.h"

#include "dsp/math/fft.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

static const Band TELLING_BAND = {150, 1500};
static const double BEFORE_DIRECT_S = 0.002, AFTER_DIRECT_S = 0.006, TRANSFORM_S = 0.04;
static const double GREATEST_LAG_S = 0.001;
// No head shadows low notes so well, even with unequal microphones. A canceller does.
static const double GREATEST_DIFFERENCE_DB = 15;
static const double LEAST_LIKENESS = 0.7, INVERTED_BELOW = -0.2;

static void transform_direct_sound(RealFft *fft, Response response, double direct_s) {
    const long first = lround((direct_s - BEFORE_DIRECT_S) * response.rate_hz);
    for (size_t i = 0; i < fft->size; i++) {
        const long frame = first + (long)i;
        const double time_s = (double)i / response.rate_hz;
        const double window =
            raised_cosine(2 * time_s / BEFORE_DIRECT_S) *
            raised_cosine(2 * (BEFORE_DIRECT_S + AFTER_DIRECT_S - time_s) / AFTER_DIRECT_S);
        fft->time[i] =
            frame >= 0 && frame < (long)response.frames ? window * response.samples[frame] : 0;
    }
    real_fft_forward(fft);
}

// The best match of the two within a head's lag, less the best match with one of them negated:
// from -1 to 1. NAN where they are not a pair of ears. left_spectrum[fft->bins] is scratch.
static double agreement(RealFft *fft, double complex *left_spectrum, Response left,
                        Response right) {
    const double direct_s = fmin(response_delay_s(left), response_delay_s(right));
    if (isnan(direct_s))
        return NAN;
    transform_direct_sound(fft, left, direct_s);
    memcpy(left_spectrum, fft->spectrum, fft->bins * sizeof *left_spectrum);
    transform_direct_sound(fft, right, direct_s);
    double left_power = 0, right_power = 0, perfect = 0;
    for (size_t bin = 0; bin < fft->bins; bin++) {
        const double frequency_hz = (double)bin * left.rate_hz / (double)fft->size;
        const double complex cross = fft->spectrum[bin] * conj(left_spectrum[bin]);
        const bool tells = frequency_hz >= TELLING_BAND.low_hz &&
                           frequency_hz <= TELLING_BAND.high_hz && cabs(cross) > 0;
        if (tells) {
            left_power += power_of(left_spectrum[bin]) / frequency_hz;
            right_power += power_of(fft->spectrum[bin]) / frequency_hz;
            perfect += 2 / frequency_hz / (double)fft->size;
        }
        // Each octave counts alike, whatever the loudspeaker makes of it.
        fft->spectrum[bin] = tells ? cross / cabs(cross) / frequency_hz : 0;
    }
    if (perfect == 0 || fabs(db_from_power(left_power / right_power)) > GREATEST_DIFFERENCE_DB)
        return NAN;
    real_fft_inverse(fft);
    const size_t reach = (size_t)(GREATEST_LAG_S * left.rate_hz);
    double alike = 0, opposite = 0;
    for (size_t i = fft->size - reach; i <= fft->size + reach; i++) {
        alike = fmax(alike, fft->time[i % fft->size] / perfect);
        opposite = fmax(opposite, -fft->time[i % fft->size] / perfect);
    }
    return fmax(alike, opposite) < LEAST_LIKENESS ? NAN : alike - opposite;
}

bool ear_looks_inverted(const FilterMatrix *plant) {
    if (plant->outputs != 2)
        return false;
    RealFft *const fft = real_fft_create(next_power_of_two((size_t)(TRANSFORM_S * plant->rate_hz)));
    double complex *const scratch = fft ? malloc(fft->bins * sizeof *scratch) : NULL;
    double sum = 0;
    size_t telling = 0;
    for (size_t speaker = 0; scratch && speaker < plant->inputs; speaker++) {
        const double found = agreement(fft, scratch, response_of_path(plant, speaker, 0),
                                       response_of_path(plant, speaker, 1));
        if (!isnan(found)) {
            sum += found;
            telling++;
        }
    }
    free(scratch);
    real_fft_destroy(fft);
    return 2 * telling >= plant->inputs && sum < INVERTED_BELOW * (double)telling;
}
