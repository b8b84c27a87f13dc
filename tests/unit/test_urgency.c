// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/clock.h"
#include "dsp/base/thread.h"
#include "dsp/base/urgency.h"
#include "tests/unit/support/unit.h"

#include <sched.h>
#include <unistd.h>

static bool is_real_time(void) {
    return (sched_getscheduler(0) & ~SCHED_RESET_ON_FORK) == SCHED_FIFO;
}

// A stall of the machine can use up a whole grant before it is seen.
static bool gains_priority(Urgency *urgency) {
    for (const double end_s = clock_now_s() + 1; clock_now_s() < end_s;) {
        urgency_begin(urgency, pthread_self());
        if (is_real_time())
            return true;
    }
    return false;
}

UNIT_TEST(long_work_loses_its_priority_and_later_work_gets_it_again) {
    static Urgency urgency;
    if (!gains_priority(&urgency))
        skip();
    for (const double end_s = clock_now_s() + 5; is_real_time() && clock_now_s() < end_s;)
        continue;
    assert_false(is_real_time());
    urgency_end(&urgency);
    assert_true(gains_priority(&urgency));
    urgency_end(&urgency);
    assert_false(is_real_time());
}

static void note_policy(void *real_time) {
    *(bool *)real_time = is_real_time();
}

UNIT_TEST(a_thread_that_it_starts_has_no_priority) {
    static Urgency urgency;
    if (!gains_priority(&urgency))
        skip();
    bool real_time = true;
    Thread child = {"child", note_policy, .context = &real_time};
    Error error;
    assert_true(thread_start(&child, &error));
    thread_join(&child);
    urgency_end(&urgency);
    assert_false(real_time);
}

UNIT_TEST(a_thread_is_alert_only_while_it_mostly_sleeps) {
    Alertness alertness = {0};
    alertness_review(&alertness, true);
    if (!is_real_time())
        skip();
    for (const double end_s = clock_now_s() + 5; is_real_time() && clock_now_s() < end_s;)
        alertness_review(&alertness, true);
    assert_false(is_real_time());
    for (const double end_s = clock_now_s() + 5; !is_real_time() && clock_now_s() < end_s;) {
        usleep(1000);
        alertness_review(&alertness, true);
    }
    assert_true(is_real_time());
    alertness_review(&alertness, false);
    assert_false(is_real_time());
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_work_loses_its_priority_and_later_work_gets_it_again),
        cmocka_unit_test(a_thread_that_it_starts_has_no_priority),
        cmocka_unit_test(a_thread_is_alert_only_while_it_mostly_sleeps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
