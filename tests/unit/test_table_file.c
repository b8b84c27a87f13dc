// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_file.h"
#include "dsp/base/memory.h"
#include "tests/unit/support/scratch.h"

static const char *const angles[] = {"azimuth", "elevation", NULL};
static const char *const positions[] = {"x", "y", "z", NULL};

static void assert_reads(const char *text, const char *const *names, size_t columns,
                         const double *expected, size_t count) {
    Error error;
    Table *table = table_file_read(write_scratch("table.csv", text), names, 2, &error);
    if (!table)
        fail_msg("%s\n%s", error.text, text);
    require(table);
    bool same = table->columns == columns && table->rows * columns == count;
    for (size_t i = 0; same && i < count; i++)
        same = fabs(table->numbers[i] - expected[i]) < 1e-6;
    if (!same)
        fail_msg("misread:\n%s", text);
    table_destroy(table);
}

UNIT_TEST(every_spelling_gives_the_same_angles) {
    static const char *const spellings[] = {
        "37.5,-10\n0,90\n180,2.125\n",
        "37.5, -10\r\n0, 90\r\n180, 2.125",
        "  37.5   -10\n  0 90\n\n\n  180\t2.125\n",
        "37,5;-10\n0;90\n180;2,125\n",
        "37,5\t-10\n0\t90\n180\t2,125\n",
        "37,5 -10\n0 90\n180 2,125\n",
        "37,5, -10\n0, 90\n180, 2,125\n",
        "\"37,5\",\"-10\"\n\"0\",\"90\"\n\"180\",\"2,125\"\n",
        "sep=;\nBall, 2nd;;\n;;\nAzimuth;Elevation;\n37,5;-10;\n;;\n0;90;\n180;2,125;\n;;\n",
        "Drivers of 2024\n37.5 -10\n0 90\n180 2.125\n",
        "ELEV [deg],AZ [deg]\n-10,37.5\n90,0\n2.125,180\n",
        "# elevation azimuth\n-10 37.5\n90 0\n2.125 180\n",
        "# the elevation is second, after the azimuth\n37.5 -10\n0 90\n180 2.125\n",
        "el (deg) az (deg)\n-10 37.5\n90 0\n2.125 180\n",
        "driver,azimuth,elevation,note\n7,37.5,-10,\"a, b\"\n8,0,90,top\n9,180,2.125\n",
        "1,37.5,-10\n2,0,90\n3,180,2.125\n",
        "front;37.5;-10\ntop;0;90\nback;180;2.125\n",
        ";37.5;-10\n;0;90\n;180;2.125\n",
        "; angles\n37.5,-10 ; front\n;5,5\n0,90 # top\n180,2.125\n",
        ";5;5\n37.5;-10\n;6;6\n0;90\n180;2.125\n",
        "37.5\u00b0,\u221210\u00b0\n+0,9e1\u00a0\n180,2.125\n",
        "\uff13\uff17\uff0e\uff15,\uff0d10\n0,90\n180,2.125\n",
        "az_rad,el_rad\n.654498469,-.174532925\n0,1.570796327\n3.141592654,.037088247\n",
        "az,el\nrad,[rad]\n.654498469,-.174532925\n0,1.570796327\n3.141592654,.037088247\n",
        "# in radians\n.654498469 -.174532925\n0 1.570796327\n3.141592654 .037088247\n",
        ".654498469 rad -10 deg\n0 1.570796327 rad\n180deg .037088247rad\n",
        "az,el,unit\n.654498469,-.174532925,rad\n0,90,deg\n180,2.125,\n",
        "Azimuth (clockwise),SourceElevation\n-37.5,-10\n0,90\n-180,2.125\n",
        "name;az;el\n-;-;-\nfront;37.5;-10\n;0;90\nback;180;2.125\n",
        "no,name,az,el\nint,text,deg,deg\n1,a,37.5,-10\n2,b,0,90\n3,c,180,2.125\n",
        "# elevation azimuth\n-10,37.5\n90,0\n2.125,180\n",
        "name,az,el\nDriver #1,37.5,-10\nfront; top,0,90 # up, high\na//b,180,2.125\n",
        "Driver #1,37.5,-10\nfront; top,0,90\nC#,180,2.125\n",
        "name az el\nDriver #1 37.5 -10\ntop 0 90\nfar back left 180 2.125\n",
        "Driver #1 37.5 -10\ntop 0 90\nfar back left 180 2.125\n",
        "Driver #,az,el\n#1,37.5,-10\n#2,0,90\n#3,180,2.125\n",
        "#,el,az\n1,-10,37.5\n#2,5,5\n2,90,0\n3,2.125,180\n",
        "az,note,el\n37.5,#1; left,-10\n0,\"a \"\"b\"\", c\",90\naz,note,el\n180,,2.125\n",
    };
    const double expected[] = {37.5, -10, 0, 90, 180, 2.125};
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        assert_reads(spellings[i], angles, 2, expected, COUNT_OF(expected));
}

UNIT_TEST(optional_columns_and_lengths) {
    assert_reads("0.5,1\n", positions, 2, (const double[]){0.5, 1}, 2);
    assert_reads("z (mm);y (cm);x (m)\n30;20;1\n", positions, 3, (const double[]){1, 0.2, 0.03}, 3);
}

UNIT_TEST(time_has_many_names_and_units) {
    static const char *const names[] = {"seconds", "x", NULL};
    static const char *const texts[] = {"time,x\n1.5,2\n",        "x;t\n2;1,5\n",
                                        "timeMs,pos_x\n1500,2\n", "t x\nms cm\n1500 200\n",
                                        "1500 ms, 2000 mm\n",     "Time [min],X (in m)\n0.025,2\n"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_reads(texts[i], names, 2, (const double[]){1.5, 2}, 2);
}

UNIT_TEST(named_columns_come_in_any_combination_with_text) {
    static const char *const names[] = {"file", "left", "right", "yaw", "x", NULL};
    Error error;
    const char *text =
        "Poses\nx (cm),right,left\n5,\"r, 1.wav\",take #1.wav\n-5,2.wav,left.wav # b\n";
    Table *table = table_file_read_any(write_scratch("poses.csv", text), names, NULL, &error);
    require(table && table->rows == 2 && table->columns == 5);
    assert_memory_equal(table->present, ((bool[]){false, true, true, false, true}), 5);
    assert_string_equal(table->texts[1], "take #1.wav");
    assert_string_equal(table->texts[2], "r, 1.wav");
    assert_string_equal(table->texts[6], "left.wav");
    assert_near(table->numbers[9], -0.05, 1e-12);
    table_destroy(table);
    text = "left,right\nleft.wav,right.wav\nleft b.wav,right b.wav\n";
    table = table_file_read_any(write_scratch("poses.csv", text), names, NULL, &error);
    require(table && table->rows == 2);
    assert_string_equal(table->texts[7], "right b.wav");
    table_destroy(table);
    assert_null(table_file_read_any(write_scratch("poses.csv", "a.wav,5\n"), names, NULL, &error));
    assert_contains(error.text, "needs a header row");
}

UNIT_TEST(one_column_may_be_enough) {
    static const char *const texts[] = {"22.5\n45\n", "22,5;\n45;\n", "22,5;left\n45;right\n",
                                        "22.5,0 ; left\n45,0\n"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        Error error;
        Table *table = table_file_read(write_scratch("table.csv", texts[i]), angles, 1, &error);
        if (!table)
            fail_msg("%s\n%s", error.text, texts[i]);
        require(table && table->rows == 2);
        assert_near(table->numbers[0], 22.5, 0);
        assert_near(table->numbers[table->columns], 45, 0);
        table_destroy(table);
    }
}

UNIT_TEST(doubt_is_an_error_that_names_its_cause) {
    static const char *const cases[][2] = {
        {"37,5,-10,5\n0,5,90,5\n", "semicolons"},
        {"0,90\n37,5,-10\n", "table.csv:2: the row has more numbers"},
        {"azimuth,elevation\n37,5,-10\n", "table.csv:2: the row has more numbers"},
        {"1,234\t5\n", "decimals or thousands"},
        {"3O,5\n0,90\n", "table.csv:1: the azimuth, \"3O\""},
        {"0,90\nnan,nan\n", "table.csv:2: the azimuth, \"nan\""},
        {"0,90\n#N/A,5\n10,0\n", "table.csv:2: the azimuth, \"#N/A\""},
        {",90\n0,30\n", "table.csv:1: the azimuth is missing"},
        {"azimuth elevation\nca.3 90\n0 30\n", "table.csv:2: the azimuth, \"ca.3\""},
        {"0,90\n30\n", "table.csv:2: the elevation is missing"},
        {"0,90\n,30\n", "table.csv:2: the azimuth is missing"},
        {"azimuth,colatitude\n0,90\n", "no column named elevation"},
        {"x,y,z\n1,0,0\n2,1,0\n", "no column named azimuth"},
        {"azimuth,elevation\n", "no row"},
        {"name,az,el\ntop,,\nb,0,90\n", "table.csv:2: the azimuth is missing"},
        {"name,az,el\nb,0,90\ntop,?,?\n", "table.csv:3: the azimuth, \"?\""},
        {"az,el\n0,90\nel,az\n90,0\n", "table.csv:3: the azimuth, \"el\""},
        {"az,el\nmm,mm\n0,90\n", "the azimuth column is in millimetres"},
        {"# azimuth colatitude\n0 90\n", "no column named elevation"},
        {"PK\3\4", "export it as CSV"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        if (table_file_read(write_scratch("table.csv", cases[i][0]), angles, 2, &error))
            fail_msg("accepted:\n%s", cases[i][0]);
        assert_contains(error.text, cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_gives_the_same_angles),
        cmocka_unit_test(optional_columns_and_lengths),
        cmocka_unit_test(time_has_many_names_and_units),
        cmocka_unit_test(named_columns_come_in_any_combination_with_text),
        cmocka_unit_test(one_column_may_be_enough),
        cmocka_unit_test(doubt_is_an_error_that_names_its_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
