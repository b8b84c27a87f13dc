// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/random.h"
#include "dsp/measure/cepstrum.h"
#include "tests/unit/support/unit.h"

// The logarithm of (1 - a/z)(1 - b z) has the series -a^n / n on one side, and -b^n / n on the
// other.
UNIT_TEST(two_zeros_give_their_series) {
    const double a = 0.8, b = -0.5, gain = -2;
    double response[64] = {[19] = -b * gain, [20] = (1 + a * b) * gain, [21] = -a * gain};
    Cepstrum *const cepstrum = cepstrum_create(response, 64);
    require(cepstrum);
    assert_int_equal(cepstrum->delay_frames, 20);
    assert_near(cepstrum->sign, -1, 0);
    assert_near(cepstrum->values[0], log(2), 1e-12);
    for (int n = 1; n < 30; n++) {
        assert_near(cepstrum->values[n], -pow(a, n) / n, 1e-12);
        assert_near(cepstrum->values[cepstrum->fft->size - n], -pow(b, n) / n, 1e-12);
    }
    cepstrum_destroy(cepstrum);
}

static void add_zero_pair(double *response, size_t frames, double radius, double angle) {
    for (size_t i = frames - 1; i > 0; i--)
        response[i] += -2 * radius * cos(angle) * response[i - 1] +
                       (i > 1 ? radius * radius * response[i - 2] : 0);
}

// Twin zeros this near the circle turn the phase by a whole turn between two bins, which plain
// unwrapping takes for none.
UNIT_TEST(the_delay_counts_zeros_just_outside_the_circle) {
    Random random = {3};
    for (int trial = 0; trial < 50; trial++) {
        double response[16] = {1};
        long outside = 0;
        for (int twin = 0; twin < 3; twin++) {
            const bool is_outside = random_bits(&random) & 1;
            const double angle = 0.6 + twin + 0.3 * random_signed(&random);
            add_zero_pair(response, 16, is_outside ? 1.0001 : 0.9999, angle);
            add_zero_pair(response, 16, is_outside ? 1.0001 : 0.9999, angle + 1e-4);
            outside += 4L * is_outside;
        }
        Cepstrum *const cepstrum = cepstrum_create(response, 16);
        require(cepstrum);
        assert_int_equal(cepstrum->delay_frames, outside);
        cepstrum_destroy(cepstrum);
    }
}

UNIT_TEST(a_window_over_everything_changes_nothing) {
    enum { FRAMES = 777 };
    Random random = {4};
    double response[FRAMES], again[FRAMES];
    for (size_t i = 0; i < FRAMES; i++)
        response[i] = random_signed(&random);
    Cepstrum *const cepstrum = cepstrum_create(response, FRAMES);
    require(cepstrum);
    cepstrum_lifter(cepstrum, LIFTER_RECTANGULAR, cepstrum->fft->size, again);
    for (size_t i = 0; i < FRAMES; i++)
        assert_near(again[i], response[i], 1e-9);
    cepstrum_destroy(cepstrum);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_zeros_give_their_series),
        cmocka_unit_test(the_delay_counts_zeros_just_outside_the_circle),
        cmocka_unit_test(a_window_over_everything_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
