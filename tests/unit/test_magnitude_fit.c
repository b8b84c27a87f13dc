// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/unit/support/unit.h"

#include "dsp/math/units.h"
#include "dsp/signal/magnitude_fit.h"

#include <complex.h>

#define PASSBAND 0.9
enum { ECHO_TAPS = 9, FREQUENCIES = 1000 };

static const float echo[ECHO_TAPS] = {1, [ECHO_TAPS - 1] = 0.5F};

// From the echo's closed form and a direct sum.
static double largest_error_db(const Filter *filter) {
    double largest_db = 0;
    for (size_t i = 0; i < FREQUENCIES; i++) {
        const double angle_rad = M_PI * PASSBAND * (double)i / FREQUENCIES;
        double complex response = 0;
        for (size_t tap = 0; tap < filter->taps; tap++)
            response += filter->samples[tap] * cexp(-I * angle_rad * (double)tap);
        const double wanted = sqrt(1.25 + cos((ECHO_TAPS - 1) * angle_rad));
        largest_db = fmax(largest_db, fabs(db_from_gain(cabs(response) / wanted)));
    }
    return largest_db;
}

static double fit_to_echo(Filter *filter) {
    MagnitudeFit *fit = magnitude_fit_create(PASSBAND, 0.96);
    double reported_db = -1;
    assert_true(fit && magnitude_fit_apply(fit, echo, ECHO_TAPS, filter, &reported_db));
    magnitude_fit_destroy(fit);
    return reported_db;
}

UNIT_TEST(a_long_enough_filter_takes_the_magnitude) {
    float samples[64] = {1};
    Filter filter = {samples, 64};
    assert_below(fit_to_echo(&filter), 0.05);
    assert_below(largest_error_db(&filter), 0.05);
}

UNIT_TEST(a_filter_that_is_too_short_reports_its_miss) {
    float samples[2] = {1};
    Filter filter = {samples, 2};
    const double reported_db = fit_to_echo(&filter);
    assert_below(3, reported_db);
    assert_near(reported_db, largest_error_db(&filter), 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_enough_filter_takes_the_magnitude),
        cmocka_unit_test(a_filter_that_is_too_short_reports_its_miss)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
