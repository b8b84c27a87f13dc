// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/rig/rig_file.h"
#include "dsp/base/memory.h"
#include "tests/unit/support/scratch.h"

static RigFile *read_rig(const char *text) {
    Error error;
    RigFile *rig = rig_file_read(write_scratch("rig.ini", text), &error);
    if (!rig)
        fail_msg("%s", error.text);
    require(rig);
    return rig;
}

UNIT_TEST(sections_keep_their_names_and_lines) {
    RigFile *rig =
        read_rig("Rig: the lab\n [ Beam  \"Big Voice\" ] # x\n\n\tAZIMUTH: 3\n  taps=8\n[OSC]\n");
    assert_int_equal(rig->section_count, 2);
    const RigSection *beam = &rig->sections[0];
    assert_string_equal(beam->type, "beam");
    assert_string_equal(beam->name, "Big Voice");
    assert_int_equal(beam->line, 2);
    assert_int_equal(beam->entry_count, 2);
    assert_string_equal(beam->entries[0].key, "azimuth");
    assert_int_equal(beam->entries[1].line, 5);
    assert_null(rig->sections[1].name);
    rig_file_destroy(rig);
}

UNIT_TEST(values_end_where_their_comments_start) {
    write_scratch("take #2; final.wav", "");
    write_scratch("01#left.wav", "");
    write_scratch("b.wav", "");
    static const char *const cases[][2] = {
        {"auto   ; partitions. 4800: uniform", "auto"},
        {"30;left", "30"},
        {"30#left", "30"},
        {"4800 ; 9600", "4800"},
        {"on; it's safer", "on"},
        {"; nothing", ""},
        {"180 0; 90 0 ; behind", "180 0; 90 0"},
        {"\" a ; b \" ; c", " a ; b "},
        {"\u201cvoice\u201d", "voice"},
        {"\"a #1.wav\", 'b;.wav' # two", "\"a #1.wav\", 'b;.wav'"},
        {"it's.wav ; Bob's", "it's.wav"},
        {"a#b;c.wav", "a#b;c.wav"},
        {"01#left.wav", "01#left.wav"},
        {"b.wav, take #2; final.wav ; best", "b.wav, take #2; final.wav"},
        {"b.wav ; take #2; final.wav", "b.wav"},
        {"a.wav; b.wav", "a.wav; b.wav"},
        {"system:playback_1\u3000", "system:playback_1"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[256];
        snprintf(text, sizeof text, "[a]\nkey = %s\n", cases[i][0]);
        RigFile *rig = read_rig(text);
        assert_string_equal(rig->sections[0].entries[0].value, cases[i][1]);
        rig_file_destroy(rig);
    }
}

UNIT_TEST(faults_name_their_line) {
    static const char *const cases[][2] = {
        {"taps = 1\n", "rig.ini:1: \"taps\" comes before any section"},
        {"[a]\nx = 1\nX = 2\n", "rig.ini:3: \"x\" is given twice, here and on line 2"},
        {"[a\n", "closing ]"},
        {"[]\n", "empty"},
        {"[a] x = 1\n", "a line of its own"},
        {"[a]\ntaps 1\n", "rig.ini:2: \"taps 1\" is neither"},
        {"[a]\nfile = \"a.wav\n", "never closed"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        assert_null(rig_file_read(write_scratch("rig.ini", cases[i][0]), &error));
        assert_contains(error.text, cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sections_keep_their_names_and_lines),
        cmocka_unit_test(values_end_where_their_comments_start),
        cmocka_unit_test(faults_name_their_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
