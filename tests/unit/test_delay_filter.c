// SPDX-License-Identifier: GPL-3.0-or-later
// Against the tables of Matsumoto and Nishikawa.
#include "dsp/base/memory.h"
#include "dsp/wavefront/aperture.h"
#include "dsp/wavefront/delay_filter.h"
#include "tests/unit/support/unit.h"

static DelayFilter designed(double pole_delay, bool odd_order) {
    DelayFilter filter;
    require(delay_filter_design(pole_delay, odd_order, &filter));
    return filter;
}

// How far the group delay is from M / 2 + tau_0.
static double delay_error(const DelayFilter *filter, double frequency) {
    const double step = 1e-6;
    const double turn = carg(delay_filter_response(filter, frequency + step) /
                             delay_filter_response(filter, frequency - step));
    return -turn / (4 * M_PI * step) - (double)filter->order / 2 - filter->pole_delay;
}

UNIT_TEST(denominator_matches_an_independent_solution) {
    const double expected[] = {1, 0.307221, -0.099967, 0.016744, -0.008667};
    const DelayFilter filter = designed(-0.2, false);
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_near(filter.denominator[i], expected[i], 1e-6);
}

UNIT_TEST(constant_delay_bandwidths_match_table_1) {
    const double printed[] = {0.374, 0.358, 0.362, 0.386};
    const double recomputed[] = {0.374, 0.360, 0.364, 0.383};
    for (size_t row = 0; row < COUNT_OF(printed); row++) {
        const DelayFilter filter = designed(-0.1 * (double)(row + 1), false);
        double edge = DELAY_FILTER_CENTRE;
        while (fabs(delay_error(&filter, edge)) < 0.1)
            edge += 1e-4;
        assert_near(edge, printed[row], 0.0035);
        assert_near(edge, recomputed[row], 0.001);
    }
}

UNIT_TEST(design_example_matches_table_2) {
    // Row 1 is printed with tau_0 = -0.800 and z_r = -0.376, which misses half amplitude.
    const struct {
        double wanted_delay, pole_delay;
        long whole_samples;
        size_t nyquist_zeros, order;
        double real_zero;
    } rows[] = {{0.000, 0.000, 0, 0, 6, -0.724},   {-0.080, -0.080, 0, 0, 6, -0.699},
                {-0.316, -0.316, 0, 2, 8, -0.190}, {-0.697, -0.197, 0, 1, 7, -0.400},
                {-1.205, -0.205, 1, 0, 6, -0.999}, {-1.822, -0.322, 1, 1, 7, -0.537},
                {-2.530, -0.030, 2, 1, 7, -0.312}, {-3.314, -0.314, 3, 2, 8, -0.188}};
    const double spacing_m = 0.068, focus_m = 0.5, edge_sine = sin(atan(7 * spacing_m / focus_m));
    const double rate_hz = 2 * aperture_aliasing_frequency(edge_sine) * 340 / spacing_m;
    assert_near(rate_hz, 5919, 0.5);
    for (size_t row = 0; row < COUNT_OF(rows); row++) {
        const double advance = (hypot(focus_m, (double)row * spacing_m) - focus_m) / 340 * rate_hz;
        const AdvanceSplit split = advance_split(advance);
        const DelayFilter filter = designed(split.pole_delay, split.odd_order);
        assert_near(-advance, rows[row].wanted_delay, 0.001);
        assert_near(filter.pole_delay, rows[row].pole_delay, 0.001);
        assert_int_equal(split.whole_samples, rows[row].whole_samples);
        assert_int_equal(filter.nyquist_zeros, rows[row].nyquist_zeros);
        assert_int_equal(filter.order, rows[row].order);
        assert_near(filter.real_zero, rows[row].real_zero, 0.005);
    }
}

UNIT_TEST(every_fraction_is_flat_stable_and_on_time) {
    for (int step = 0; step < 400; step++) {
        const AdvanceSplit split = advance_split(step / 400.0);
        const DelayFilter filter = designed(split.pole_delay, split.odd_order);
        assert_near(delay_error(&filter, DELAY_FILTER_CENTRE), 0, 1e-5);
        assert_near(cabs(delay_filter_response(&filter, 0.05)), 1, 1e-4);
        assert_near(cabs(delay_filter_response(&filter, DELAY_FILTER_BANDWIDTH)), 0.5, 0.0101);
        for (int percent = 1; percent < 35; percent++)
            assert_near(delay_error(&filter, percent / 100.0), 0, 0.11);
        double response[512];
        delay_filter_impulse_response(&filter, response, COUNT_OF(response));
        assert_below(fabs(response[511]), 1e-4);
    }
}

UNIT_TEST(rolloff_and_normalisation_match_the_appendix) {
    // The roll-off is sensitive to z_r: 0.510 with row 1 solved, 0.465 with it as printed.
    Aperture aperture;
    require(aperture_solve(15, 0.5 / 0.068, &aperture));
    assert_near(aperture.edge_ratio, 0.5, 0.001);
    assert_near(aperture.rolloff, 0.497, 0.015);
    assert_near(aperture.normalisation, 0.183, 0.001);

    ApertureTable *table = aperture_table_create(15);
    require(table);
    assert_near(aperture_table_at(table, 0.5 / 0.068).rolloff, aperture.rolloff, 0.015);
    assert_near(aperture_table_at(table, 0.5 / 0.068).normalisation, aperture.normalisation, 0.002);
    free(table);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(denominator_matches_an_independent_solution),
        cmocka_unit_test(constant_delay_bandwidths_match_table_1),
        cmocka_unit_test(design_example_matches_table_2),
        cmocka_unit_test(every_fraction_is_flat_stable_and_on_time),
        cmocka_unit_test(rolloff_and_normalisation_match_the_appendix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
