// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/score.h"

#include "dsp/math/arrival.h"
#include "dsp/math/gsl_errors.h"
#include "dsp/math/units.h"

#include <gsl/gsl_sf_trig.h>
#include <stdlib.h>

#define DIRECT_SOUND_S 0.003
#define SPEED_OF_SOUND_M_S 343.0
// Sound bends round a turning head, and the pinnae turn with it, so the reverberation changes as if
// the ears were further out than they are. Chosen to err on the low side.
#define ACOUSTIC_RADIUS_M (1.8 * HEAD_RADIUS_M)

static RealFft *transform_for(const FilterMatrix *plant, const FilterMatrix *filters) {
    const size_t taps = filter_matrix_longest_taps(plant) + filter_matrix_longest_taps(filters);
    return real_fft_create(2 * fft_fast_size(max_size(taps / 2 + 1, 2048)));
}

static double spread_db(const double complex *heard, Band band, size_t size, double rate_hz) {
    double quietest = INFINITY, loudest = 0;
    const double high_hz = fmin(band.high_hz, rate_hz / 2);
    for (long third = lround(3 * log2(band.low_hz / 1000));
         third <= lround(3 * log2(high_hz / 1000)); third++) {
        const Band part = {fmax(1000 * exp2(((double)third - 0.5) / 3), band.low_hz),
                           fmin(1000 * exp2(((double)third + 0.5) / 3), high_hz)};
        const double power = mean_power(heard, band_bins(part, size, rate_hz));
        quietest = fmin(quietest, power);
        loudest = fmax(loudest, power);
    }
    return db_from_power(loudest) - db_from_power(quietest);
}

// Leaves the response from an input to an ear in the transform's spectrum.
static void hear(RealFft *fft, const double complex *plant, const double complex *filters,
                 size_t loudspeakers, size_t input, size_t ear) {
    for (size_t bin = 0; bin < fft->bins; bin++) {
        fft->spectrum[bin] = 0;
        for (size_t speaker = 0; speaker < loudspeakers; speaker++)
            fft->spectrum[bin] +=
                times(plant[(speaker * EARS + ear) * fft->bins + bin],
                      filters[(input * loudspeakers + speaker) * fft->bins + bin]);
    }
}

static void add_thirds_db(const RealFft *fft, double rate_hz, double weight, double *sums_db) {
    for (size_t third = 0; third < SCORE_THIRDS; third++) {
        const double centre_hz = score_third_hz(third);
        const BinRange bins = band_bins(band_around(centre_hz, 1.0 / 3), fft->size, rate_hz);
        sums_db[third] +=
            centre_hz < rate_hz / 2 ? weight * db_from_power(mean_power(fft->spectrum, bins)) : NAN;
    }
}

bool canceller_score(const FilterMatrix *plant, const OwnPaths *own, const FilterMatrix *filters,
                     Band band, Score *score) {
    RealFft *fft = transform_for(plant, filters);
    double complex *paths = fft ? spectra_of(plant, fft) : NULL;
    double complex *feeds = paths ? spectra_of(filters, fft) : NULL;
    const bool ready = feeds != NULL;
    *score = (Score){0};
    for (size_t ear = 0; ready && ear < EARS; ear++) {
        const BinRange bins = band_bins(band, fft->size, plant->rate_hz);
        hear(fft, paths, feeds, plant->inputs, ear, ear);
        const double near_db = db_from_power(mean_power(fft->spectrum, bins));
        score->level_db[ear] = near_db - db_from_gain(own->level[ear]);
        score->spread_db[ear] = spread_db(fft->spectrum, band, fft->size, plant->rate_hz);
        add_thirds_db(fft, plant->rate_hz, 0.5, score->third_separation_db);
        hear(fft, paths, feeds, plant->inputs, ear, 1 - ear);
        add_thirds_db(fft, plant->rate_hz, -0.5, score->third_separation_db);
        score->separation_db[ear] = near_db - db_from_power(mean_power(fft->spectrum, bins));
    }
    free(paths);
    free(feeds);
    real_fft_destroy(fft);
    return ready;
}

FilterMatrix *canceller_at_ears(const FilterMatrix *plant, const FilterMatrix *filters) {
    RealFft *fft = transform_for(plant, filters);
    double complex *paths = fft ? spectra_of(plant, fft) : NULL;
    double complex *feeds = paths ? spectra_of(filters, fft) : NULL;
    FilterMatrix *heard =
        feeds ? filter_matrix_create(EARS, EARS, fft->size, plant->rate_hz) : NULL;
    for (size_t path = 0; heard && path < EARS * EARS; path++) {
        hear(fft, paths, feeds, plant->inputs, path / EARS, path % EARS);
        real_fft_inverse(fft);
        for (size_t tap = 0; tap < fft->size; tap++)
            heard->paths[path].samples[tap] = (float)fft->time[tap];
    }
    free(paths);
    free(feeds);
    real_fft_destroy(fft);
    return heard;
}

static FilterMatrix *direct_sound_of(const FilterMatrix *plant) {
    FilterMatrix *direct = filter_matrix_copy(plant);
    const double length_frames = DIRECT_SOUND_S * plant->rate_hz;
    for (size_t i = 0; direct && i < plant->inputs * EARS; i++) {
        const Filter *path = &direct->paths[i];
        const double arrival = arrival_frames(path->samples, path->taps);
        for (size_t tap = 0; tap < path->taps; tap++)
            path->samples[tap] *= (float)clamp(2 - ((double)tap - arrival) / length_frames, 0, 1);
    }
    return direct;
}

enum { WHOLE, DIRECT, MODEL, TURNED, FEEDS, SPECTRA_COUNT };

// The expected power from an input at an ear, where the reverberation keeps this correlation.
static double turned_power(double complex *const spectra[SPECTRA_COUNT], size_t loudspeakers,
                           size_t bins, size_t bin, size_t input, size_t ear, double correlation) {
    double complex coherent = 0;
    double scattered = 0;
    for (size_t speaker = 0; speaker < loudspeakers; speaker++) {
        const size_t at = (speaker * EARS + ear) * bins + bin;
        const double complex before = spectra[MODEL][at], change = spectra[TURNED][at] - before;
        // The floor keeps a notch in the model from becoming a peak in the ratio.
        const double floor = power_of(change) / 4 + 1e-30;
        const double complex ratio = 1 + conj(before) * change / (power_of(before) + floor);
        const double complex late = spectra[WHOLE][at] - spectra[DIRECT][at];
        const double complex feed = spectra[FEEDS][(input * loudspeakers + speaker) * bins + bin];
        coherent += feed * (ratio * spectra[DIRECT][at] + correlation * late);
        scattered += (1 - correlation * correlation) * power_of(feed * late);
    }
    return power_of(coherent) + scattered;
}

bool canceller_moved_separation_db(const FilterMatrix *plant, const FilterMatrix *filters,
                                   const FilterMatrix *model, const FilterMatrix *moved_model,
                                   HeadPose movement, Band band, double *separation_db) {
    RealFft *fft = transform_for(plant, filters);
    FilterMatrix *direct = direct_sound_of(plant);
    const FilterMatrix *matrices[SPECTRA_COUNT] = {plant, direct, model, moved_model, filters};
    double complex *spectra[SPECTRA_COUNT] = {0};
    bool ready = fft && direct;
    for (size_t i = 0; ready && i < SPECTRA_COUNT; i++) {
        spectra[i] = spectra_of(matrices[i], fft);
        ready = spectra[i] != NULL;
    }
    const double travel_s = hypot(ACOUSTIC_RADIUS_M * radians_from_degrees(movement.on[POSE_YAW]),
                                  vector_length(head_pose_place_m(movement))) /
                            SPEED_OF_SOUND_M_S;
    *separation_db = 0;
    for (size_t pair = 0; ready && pair < EARS * EARS; pair++) {
        const size_t input = pair / EARS, ear = pair % EARS;
        const BinRange bins = band_bins(band, fft->size, plant->rate_hz);
        double power = 0;
        for (size_t bin = bins.first; bin < bins.end; bin++) {
            const double frequency_hz = (double)bin * plant->rate_hz / (double)fft->size;
            power += turned_power(spectra, plant->inputs, fft->bins, bin, input, ear,
                                  gsl_sf_sinc(2 * frequency_hz * travel_s));
        }
        *separation_db += (input == ear ? 0.5 : -0.5) * db_from_power(power);
    }
    for (size_t i = 0; i < SPECTRA_COUNT; i++)
        free(spectra[i]);
    filter_matrix_destroy(direct);
    real_fft_destroy(fft);
    return ready;
}
