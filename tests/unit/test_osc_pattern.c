// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/pattern.h"
#include "dsp/base/memory.h"
#include "dsp/math/random.h"
#include "tests/unit/support/unit.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

UNIT_TEST(follows_the_rules_of_osc_1_0) {
    static const struct {
        const char *pattern, *address;
        bool matches;
    } cases[] = {
        {"/*/gain", "/out/gain", true},
        {"/*/gain", "/out/1/gain", false},
        {"/*", "/a/b", false},
        {"/a?b", "/a/b", false},
        {"/a[!x]b", "/a/b", false},
        {"/{left,right}/x", "/right/x", true},
        {"/{left,right}/x", "/mid/x", false},
        {"/{a,ab}c", "/abc", true},
        {"/a{,b}", "/a", true},
        {"/[a-]", "/-", true},
        {"/[a!]", "/!", true},
        {"/[!a-c]", "/b", false},
        {"/[a", "/a", false},
        {"/{a,b", "/a", false},
        {"/{a/b}", "/a/b", false},
        {"/V*/AZIMUTH", "/voice/azimuth", true},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (osc_pattern_matches(cases[i].pattern, cases[i].address) != cases[i].matches)
            fail_msg("%s against %s", cases[i].pattern, cases[i].address);
}

static void make_text(Random *random, const char *const *pieces, size_t choices, char text[64]) {
    size_t used = 0;
    text[0] = '\0';
    for (uint64_t count = random_bits(random) % 7; count > 0; count--)
        used +=
            (size_t)snprintf(text + used, 64 - used, "%s", pieces[random_bits(random) % choices]);
}

UNIT_TEST(agrees_with_the_shell_where_their_rules_are_the_same) {
    static const char *const pieces[] = {"a", "b", "c",    "/",    "*",
                                         "*", "?", "[ab]", "[!a]", "[b-c]"};
    Random random = {1};
    size_t matches = 0;
    for (int trial = 0; trial < 50000; trial++) {
        char pattern[64], address[64];
        make_text(&random, pieces, COUNT_OF(pieces), pattern);
        make_text(&random, pieces, 4, address);
        const bool expected = fnmatch(pattern, address, FNM_PATHNAME) == 0;
        if (osc_pattern_matches(pattern, address) != expected)
            fail_msg("%s against %s", pattern, address);
        matches += expected;
    }
    assert_true(matches > 1000);
}

// A matcher that backtracks would not finish this in a lifetime.
UNIT_TEST(many_stars_end) {
    char pattern[102] = "", address[201] = "";
    for (size_t i = 0; i < 100; i++)
        pattern[i] = i % 2 ? 'a' : '*';
    memset(address, 'a', 200);
    assert_true(osc_pattern_matches(pattern, address));
    pattern[100] = 'b';
    assert_false(osc_pattern_matches(pattern, address));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(follows_the_rules_of_osc_1_0),
        cmocka_unit_test(agrees_with_the_shell_where_their_rules_are_the_same),
        cmocka_unit_test(many_stars_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
