// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/unit/support/binaural.h"

#include "dsp/math/fft.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "tests/unit/support/unit.h"

FilterMatrix *binaural_room(size_t loudspeakers, size_t taps, double reverberation, uint64_t seed) {
    FilterMatrix *plant = filter_matrix_create(loudspeakers, EARS, taps, BINAURAL_RATE_HZ);
    require(plant);
    Random random = {seed};
    for (size_t path = 0; path < loudspeakers * EARS; path++) {
        float *samples = plant->paths[path].samples;
        const bool near = path / EARS % 2 == path % EARS;
        const size_t arrival = near ? 10 : 12;
        samples[arrival] = near ? 0.5F : 0.25F;
        for (size_t tap = arrival + 1; tap < taps; tap++)
            samples[tap] = (float)(reverberation * random_signed(&random) *
                                   exp(-6 * (double)tap / (double)taps));
    }
    return plant;
}

double binaural_level_db(const FilterMatrix *plant, const FilterMatrix *filters, size_t input,
                         size_t ear) {
    RealFft *fft = real_fft_create(
        next_power_of_two(filter_matrix_longest_taps(plant) + filter_matrix_longest_taps(filters)));
    require(fft);
    for (size_t speaker = 0; speaker < plant->inputs; speaker++) {
        const Filter *filter = filter_matrix_path(filters, input, speaker);
        const Filter *path = filter_matrix_path(plant, speaker, ear);
        for (size_t i = 0; i < filter->taps; i++)
            for (size_t j = 0; j < path->taps; j++)
                fft->time[i + j] += (double)filter->samples[i] * path->samples[j];
    }
    real_fft_forward(fft);
    const size_t first = fft->size * 200 / BINAURAL_RATE_HZ + 1;
    const size_t end = fft->size * 3600 / BINAURAL_RATE_HZ;
    double power = 0;
    for (size_t bin = first; bin < end; bin++)
        power += creal(fft->spectrum[bin] * conj(fft->spectrum[bin])) / (double)(end - first);
    real_fft_destroy(fft);
    return db_from_power(power);
}

double binaural_separation_db(const FilterMatrix *plant, const FilterMatrix *filters) {
    double worst_db = INFINITY;
    for (size_t input = 0; input < EARS; input++)
        worst_db = fmin(worst_db, binaural_level_db(plant, filters, input, input) -
                                      binaural_level_db(plant, filters, input, 1 - input));
    return worst_db;
}
