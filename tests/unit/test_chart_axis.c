// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/plot/axis.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>
#include <string.h>

static void assert_labels(Axis axis, double room, const char *expected) {
    const Ticks ticks = axis_ticks(&axis, room);
    char text[512] = "";
    for (size_t i = 0; i < ticks.count; i++)
        if (*ticks.labels[i])
            snprintf(text + strlen(text), sizeof text - strlen(text), "%s ", ticks.labels[i]);
    assert_string_equal(text, expected);
}

UNIT_TEST(ticks_are_round_and_fit_their_room) {
    assert_labels((Axis){.minimum = -0.25, .maximum = 0.31}, 6, "−0.2 −0.1 0 0.1 0.2 0.3 ");
    assert_labels((Axis){.minimum = -180, .maximum = 180, .tick_step = 90}, 9,
                  "−180 −90 0 90 180 ");
    const Axis audio = {.minimum = 20, .maximum = 20000, .logarithmic = true};
    assert_labels(audio, 9, "20 50 100 200 500 1k 2k 5k 10k 20k ");
    assert_labels(audio, 4, "100 1k 10k ");
}

UNIT_TEST(a_fitted_range_holds_the_data_and_is_never_empty) {
    const double ranges[][2] = {{-37.2, 4.1}, {5, 5}, {0, 0}, {INFINITY, -INFINITY}};
    for (size_t i = 0; i < 4; i++) {
        const Axis axis = axis_settle((Axis){0}, ranges[i][0], ranges[i][1], true);
        require(axis.minimum <= ranges[i][0] && axis.maximum >= ranges[i][1]);
        require(axis.maximum > axis.minimum && isfinite(axis.maximum - axis.minimum));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ticks_are_round_and_fit_their_room),
        cmocka_unit_test(a_fitted_range_holds_the_data_and_is_never_empty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
