// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/unit/support/unit.h"

#include "dsp/base/memory.h"
#include "dsp/math/comb_fft.h"
#include "dsp/math/random.h"

#include <stdlib.h>

// The levels are those of a direct sum, the bins are evenly spread, and the inverse undoes it.
static void assert_transforms(CombFft *fft, const float *samples) {
    const size_t bins = LANES * fft->groups;
    ComplexLanes *spectrum = allocate_aligned(fft->groups, sizeof *spectrum);
    float *back = allocate_aligned(fft->taps, sizeof *back);
    bool *seen = calloc(bins, sizeof *seen);
    require(spectrum && back && seen);
    comb_fft_forward(fft, samples, spectrum);
    for (size_t bin = 0; bin < bins; bin++) {
        const double frequency = comb_fft_frequency(fft, bin), place = frequency * (double)bins;
        assert_near(place - floor(place), 0.5, 1e-6);
        assert_false(seen[(size_t)place]);
        seen[(size_t)place] = true;
        double complex sum = 0;
        for (size_t tap = 0; tap < fft->taps; tap++)
            sum += samples[tap] * cexp(-I * M_PI * frequency * (double)tap);
        const ComplexLanes *group = &spectrum[bin / LANES];
        assert_near(hypotf(group->real[bin % LANES], group->imaginary[bin % LANES]), cabs(sum),
                    1e-4);
    }
    comb_fft_inverse(fft, spectrum, back);
    for (size_t tap = 0; tap < fft->taps; tap++)
        assert_near(back[tap], samples[tap], 1e-5);
    free(spectrum);
    free(back);
    free(seen);
}

UNIT_TEST(equals_the_direct_sum_with_any_number_of_folds) {
    const size_t lengths[] = {1, 60, 90, 128, 200, 380};
    float samples[400];
    Random random = {3};
    for (size_t tap = 0; tap < COUNT_OF(samples); tap++)
        samples[tap] = (float)random_signed(&random);
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        for (size_t density = 1; density <= 3; density++) {
            CombFft *fft = comb_fft_create(lengths[i], density);
            require(fft && fft->taps >= lengths[i] && fft->taps <= COUNT_OF(samples));
            assert_transforms(fft, samples);
            comb_fft_set_coarse(fft, density == 3);
            assert_transforms(fft, samples);
            comb_fft_destroy(fft);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(equals_the_direct_sum_with_any_number_of_folds)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
