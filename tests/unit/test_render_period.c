// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/offline/offline.h"
#include "tests/unit/support/scratch.h"

static void assert_chooses(const char *rig_text, size_t period_frames, bool may_delay) {
    Error error;
    const RigSource source = {.path = write_scratch("rig.ini", rig_text)};
    Offline *offline = offline_open(&source, 48000, 0, &error);
    require(offline);
    assert_int_equal(rig_setup(offline_rig(offline))->period_frames, period_frames);
    assert_int_equal(rig_setup(offline_rig(offline))->may_delay, may_delay);
    offline_close(offline);
}

UNIT_TEST(only_a_rig_with_nothing_timed_gets_the_long_period) {
    assert_chooses("[eq tone]\nfilters = peak 1000 -3 1.4\n", 4096, true);
    assert_chooses("[eq tone]\nfilters = peak 1000 -3 1.4\n[melody tune]\n", 256, false);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_rig_with_nothing_timed_gets_the_long_period),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
