// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/experiments/jitter_report.h"

#include <stdio.h>

const char *const study_signal_names[STUDY_SIGNALS] = {"TSP", "MLS"};

enum { LOWEST_BITS = 10, AMPLITUDES = 5 };

// [oversampled][amplitude]: the slope and the tolerance in ns for TSP, then for MLS.
static const double PRINTED_TABLES[2][AMPLITUDES][2 * STUDY_SIGNALS] = {
    {{2064, 5.05, 2048, 5.09},
     {4128, 2.52, 4096, 2.54},
     {8157, 1.28, 8192, 1.27},
     {16516, 0.631, 16384, 0.636},
     {33033, 0.315, 32768, 0.318}},
    {{3576, 2.91, 5174, 2.01},
     {7152, 1.46, 10348, 1.01},
     {14303, 0.728, 20695, 0.503},
     {28607, 0.364, 41391, 0.252},
     {57213, 0.182, 82781, 0.126}}};

// The columns of the comparison: each model of the slip under each reading of the error.
static const struct {
    JitterModel model;
    ErrorReading reading;
} COLUMNS[] = {{JITTER_STEP, READING_MAGNITUDE},
               {JITTER_STEP, READING_COMPLEX},
               {JITTER_ONE_SAMPLE, READING_MAGNITUDE},
               {JITTER_ONE_SAMPLE, READING_COMPLEX}};
enum { COLUMN_COUNT = sizeof COLUMNS / sizeof *COLUMNS };

static void print_tolerances(const SignalStudy *studies, bool oversampled) {
    printf(
        "Table %d: the steepest slope and the jitter tolerance at 48 kHz%s\n"
        "amplitude  TSP slope (printed)      ns (printed)  MLS slope (printed)      ns (printed)\n",
        1 + oversampled, oversampled ? ", oversampled 8 times" : "");
    for (int row = 0; row < AMPLITUDES; row++) {
        printf("     2^%d", LOWEST_BITS + row);
        for (size_t signal = 0; signal < STUDY_SIGNALS; signal++) {
            const SignalStudy *const study = &studies[signal];
            const double slope = exp2(LOWEST_BITS + row) *
                                 (oversampled ? study->steepest_fine_slope : study->steepest_slope);
            const double *const printed = &PRINTED_TABLES[oversampled][row][2 * signal];
            printf("%11.0f   (%5.0f)%#8.3g   (%#5.3g)", slope, printed[0],
                   1e9 * jitter_tolerance_s(slope), printed[1]);
        }
        putchar('\n');
    }
    putchar('\n');
}

static void print_heading(const char *title) {
    printf("%s\n%-32s%10s%20s%20s\n%42s%11s%9s%11s%9s\n", title, "", "", "all later samples",
           "one sample", "printed", "magnitude", "complex", "magnitude", "complex");
}

static void print_row(const char *name, const char *printed, const double *figures, int decimals) {
    printf("%-32s%10s", name, printed);
    for (size_t column = 0; column < COLUMN_COUNT; column++)
        printf("%*.*f", column % 2 ? 9 : 11, decimals,
               fabs(figures[column]) < 0.05 ? 0 : figures[column]);
    putchar('\n');
}

static void print_worst_errors(const SignalStudy *studies) {
    double errors_db[STUDY_SIGNALS][COLUMN_COUNT], frames[STUDY_SIGNALS][COLUMN_COUNT];
    double gaps_db[COLUMN_COUNT];
    for (size_t column = 0; column < COLUMN_COUNT; column++) {
        for (size_t signal = 0; signal < STUDY_SIGNALS; signal++) {
            const JitterTrials *const trials = &studies[signal].trials[COLUMNS[column].model];
            const size_t worst = study_worst_position(trials, COLUMNS[column].reading);
            frames[signal][column] = (double)worst;
            errors_db[signal][column] =
                study_error_db(trials->by_position[worst], COLUMNS[column].reading);
        }
        gaps_db[column] = errors_db[STUDY_MLS][column] - errors_db[STUDY_TSP][column];
    }
    print_heading("Figure 11: the worst error of a slip of 1/8 sample, on a low-pass filter");
    print_row("TSP, dB", "", errors_db[STUDY_TSP], 1);
    print_row("MLS, dB", "", errors_db[STUDY_MLS], 1);
    print_row("MLS over TSP, dB", "10", gaps_db, 1);
    print_row("TSP, at frame", "steepest", frames[STUDY_TSP], 0);
    print_row("MLS, at frame", "middle", frames[STUDY_MLS], 0);
}

static void print_gains(const SignalStudy *study, const char *name, const char *printed, bool head,
                        size_t index) {
    double gains_db[COLUMN_COUNT];
    for (size_t column = 0; column < COLUMN_COUNT; column++) {
        const JitterTrials *const trials = &study->trials[COLUMNS[column].model];
        gains_db[column] = study_best_gain_db(
            head ? &trials->head[index] : &trials->low_pass[index], COLUMNS[column].reading);
    }
    print_row(name, printed, gains_db, 1);
}

static void print_liftering(const SignalStudy *studies) {
    char name[64], printed[16];
    print_heading("\nFigure 15: what liftering gains at its best width, on a low-pass filter, dB");
    for (size_t signal = 0; signal < STUDY_SIGNALS; signal++)
        for (size_t window = 0; window < LIFTER_COUNT; window++) {
            snprintf(name, sizeof name, "%s, %s", study_signal_names[signal],
                     lifter_window_names[window]);
            snprintf(printed, sizeof printed, "%g", PRINTED_LOW_PASS_GAIN_DB(signal));
            print_gains(&studies[signal], name, window == LIFTER_RECTANGULAR ? "less" : printed,
                        false, window);
        }
    print_heading("\nFigure 17: the same with a Hamming window, on a head's response, dB");
    for (size_t signal = 0; signal < STUDY_SIGNALS; signal++)
        for (size_t slip = 0; slip < STUDY_SLIPS; slip++) {
            snprintf(name, sizeof name, "%s, slip of %zu/8", study_signal_names[signal],
                     study_slip_eighths(slip));
            print_gains(&studies[signal], name, signal == STUDY_MLS ? "2 to 4" : "none", true,
                        slip);
        }
}

void jitter_print_tables(const SignalStudy *studies) {
    print_tolerances(studies, false);
    print_tolerances(studies, true);
    print_worst_errors(studies);
    print_liftering(studies);
}
