// SPDX-License-Identifier: GPL-3.0-or-later
// cmocka, with what it needs included first, and numeric assertions that print their values.
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#define UNIT_TEST(name) static void name(void **state __attribute__((unused)))

// cmocka's failures do not return, but do not say so; abort tells static analysis.
#define require(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_msg("%s", #condition);                                                            \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

#define assert_below(value, limit)                                                                 \
    do {                                                                                           \
        const double seen_ = (value), limit_ = (limit);                                            \
        if (!(seen_ < limit_))                                                                     \
            fail_msg("%s is %g, not below %g", #value, seen_, limit_);                             \
    } while (0)

#define assert_near(value, expected, tolerance)                                                    \
    do {                                                                                           \
        const double seen_ = (value), expected_ = (expected);                                      \
        if (!(fabs(seen_ - expected_) <= (tolerance)))                                             \
            fail_msg("%s is %.9g, not %.9g", #value, seen_, expected_);                            \
    } while (0)
