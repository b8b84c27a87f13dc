// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/analysis_report.h"

#include "config/text/json_file.h"
#include "engine/tools/measure/sidecar.h"

#include <stdio.h>

static size_t count_paths(const Analysis *analysis) {
    return analysis->matrix->inputs * analysis->matrix->outputs;
}

static void print_figure(double figure, int width, int decimals) {
    if (isnan(figure))
        printf("%*s", width, "-");
    else
        printf("%*.*f", width, decimals, fabs(figure) < 0.5 * pow(10, -decimals) ? 0 : figure);
}

static void print_path_name(const Analysis *analysis, size_t path) {
    printf("%5zu %6zu", path / analysis->matrix->outputs + 1, path % analysis->matrix->outputs + 1);
}

static void print_paths(const Analysis *analysis) {
    puts("input output  delay ms  level dB  direct/reverberant dB   EDT s  RT60 s");
    for (size_t i = 0; i < count_paths(analysis); i++) {
        const PathAnalysis *const path = &analysis->paths[i];
        print_path_name(analysis, i);
        print_figure(1000 * path->delay_s, 10, 3);
        print_figure(path->level_db, 10, 1);
        print_figure(path->direct_to_reverberant_db, 23, 1);
        print_figure(path->decay.early_s, 8, 2);
        print_figure(reverberation_time_s(path->decay), 8, 2);
        putchar('\n');
    }
}

static void print_octave_heading(const Analysis *analysis, const char *title, const char *first) {
    printf("\n%s\n%12s", title, first);
    for (size_t octave = 0; octave < analysis_octave_count(analysis->matrix->rate_hz); octave++)
        printf("%7.0f", analysis_octave_hz(octave));
    puts(" Hz");
}

static void print_octaves(const Analysis *analysis, const double *figures, int decimals) {
    for (size_t octave = 0; octave < analysis_octave_count(analysis->matrix->rate_hz); octave++)
        print_figure(figures[octave], 7, decimals);
    putchar('\n');
}

static void print_reverberation(const Analysis *analysis) {
    print_octave_heading(analysis, "Reverberation time, s", "input output");
    for (size_t i = 0; i < count_paths(analysis); i++) {
        double times_s[ANALYSIS_OCTAVES];
        for (size_t octave = 0; octave < ANALYSIS_OCTAVES; octave++)
            times_s[octave] = reverberation_time_s(analysis->paths[i].octave_decays[octave]);
        print_path_name(analysis, i);
        print_octaves(analysis, times_s, 2);
    }
    printf("%12s", "mean");
    print_octaves(analysis, analysis->octave_reverberation_s, 2);
    fputs("RT60: ", stdout);
    print_figure(analysis->reverberation_s, 0, 2);
    fputs(" s unfiltered, ", stdout);
    print_figure(analysis->mean_reverberation_s, 0, 2);
    puts(" s as the mean of the octaves from 125 Hz to 4 kHz");
}

static void print_interaural(const Analysis *analysis) {
    puts("\nInteraural differences (output 1 is the left ear; positive to the left)\n"
         "input  level dB  time ms");
    for (size_t input = 0; input < analysis->matrix->inputs; input++) {
        printf("%5zu", input + 1);
        print_figure(analysis->interaural[input].level_db, 10, 1);
        print_figure(1000 * analysis->interaural[input].time_s, 9, 3);
        putchar('\n');
    }
}

void analysis_print_tables(const Analysis *analysis) {
    const FilterMatrix *const matrix = analysis->matrix;
    const Band band = analysis->request.band;
    printf("%zu x %zu responses of %zu taps at %.0f Hz; levels from %g to %g Hz\n\n",
           matrix->inputs, matrix->outputs, filter_matrix_longest_taps(matrix), matrix->rate_hz,
           band.low_hz, band.high_hz);
    print_paths(analysis);
    print_octave_heading(analysis, "Frequency response, dB", "input output");
    for (size_t i = 0; i < count_paths(analysis); i++) {
        print_path_name(analysis, i);
        print_octaves(analysis, analysis->paths[i].octave_levels_db, 1);
    }
    print_reverberation(analysis);
    if (analysis->interaural)
        print_interaural(analysis);
    if (!analysis->has_separation)
        return;
    print_octave_heading(analysis, "Crosstalk separation, dB", "");
    printf("%12s", "");
    print_octaves(analysis, analysis->octave_separation_db, 1);
    fputs("Separation: ", stdout);
    print_figure(analysis->separation_db, 0, 1);
    printf(" dB from %g to %g Hz\n", band.low_hz, band.high_hz);
}

static json_t *describe_figures(const double *figures, size_t count, int decimals) {
    json_t *const list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_rounded(figures[i], decimals));
    return list;
}

static json_t *describe_bands(double (*centre_hz)(size_t), size_t count) {
    double centres_hz[ANALYSIS_THIRDS];
    for (size_t i = 0; i < count; i++)
        centres_hz[i] = centre_hz(i);
    return describe_figures(centres_hz, count, 1);
}

static json_t *describe_decay(Decay decay) {
    return json_pack("{so so so so so}", "rt60_s", json_rounded(reverberation_time_s(decay), 4),
                     "edt_s", json_rounded(decay.early_s, 4), "t20_s", json_rounded(decay.t20_s, 4),
                     "t30_s", json_rounded(decay.t30_s, 4), "range_db",
                     json_rounded(decay.range_db, 1));
}

static json_t *describe_path(const Analysis *analysis, size_t index) {
    const FilterMatrix *const matrix = analysis->matrix;
    const PathAnalysis *const path = &analysis->paths[index];
    const size_t octaves = analysis_octave_count(matrix->rate_hz);
    const size_t input = index / matrix->outputs, output = index % matrix->outputs;
    json_t *const decays = json_array();
    for (size_t octave = 0; octave < octaves; octave++)
        json_array_append_new(decays, describe_decay(path->octave_decays[octave]));
    return json_pack(
        "{sI sI so sI so so so so so so}", "input", (json_int_t)input + 1, "output",
        (json_int_t)output + 1, "delay_s", json_rounded(path->delay_s, 8), "peak_frame",
        (json_int_t)path->peak_frame, "level_db", json_rounded(path->level_db, 2),
        "direct_to_reverberant_db", json_rounded(path->direct_to_reverberant_db, 2),
        "octave_levels_db", describe_figures(path->octave_levels_db, octaves, 2),
        "third_octave_levels_db",
        describe_figures(path->third_levels_db, analysis_third_count(matrix->rate_hz), 2), "decay",
        describe_decay(path->decay), "octave_decays", decays);
}

static json_t *describe_interaural(const Analysis *analysis) {
    json_t *const list = json_array();
    for (size_t input = 0; analysis->interaural && input < analysis->matrix->inputs; input++)
        json_array_append_new(
            list, json_pack("{sI so so}", "input", (json_int_t)input + 1, "level_db",
                            json_rounded(analysis->interaural[input].level_db, 2), "time_s",
                            json_rounded(analysis->interaural[input].time_s, 7)));
    return list;
}

bool analysis_print_json(const Analysis *analysis, Error *error) {
    const FilterMatrix *const matrix = analysis->matrix;
    const size_t octaves = analysis_octave_count(matrix->rate_hz);
    const bool separated = analysis->has_separation;
    json_t *const paths = json_array();
    for (size_t i = 0; i < count_paths(analysis); i++)
        json_array_append_new(paths, describe_path(analysis, i));
    json_t *const all = json_pack(
        "{ss si sI sI sI sI s[ff] so so so so so so so so so}",
        // clang-format off
        "format", "hedron-analysis",
        "version", 1,
        "inputs", (json_int_t)matrix->inputs,
        "outputs", (json_int_t)matrix->outputs,
        "taps", (json_int_t)filter_matrix_longest_taps(matrix),
        "rate_hz", (json_int_t)matrix->rate_hz,
        "band_hz", analysis->request.band.low_hz, analysis->request.band.high_hz,
        "octaves_hz", describe_bands(analysis_octave_hz, octaves),
        "third_octaves_hz", describe_bands(analysis_third_hz, analysis_third_count(matrix->rate_hz)),
        "rt60_s", json_rounded(analysis->reverberation_s, 4),
        "octave_rt60_s", describe_figures(analysis->octave_reverberation_s, octaves, 4),
        "mean_octave_rt60_s", json_rounded(analysis->mean_reverberation_s, 4),
        "separation_db", json_rounded(separated ? analysis->separation_db : NAN, 2),
        "octave_separation_db",
            describe_figures(analysis->octave_separation_db, separated ? octaves : 0, 2),
        "interaural", describe_interaural(analysis),
        "paths", paths
        // clang-format on
    );
    if (!all)
        return error_no_memory(error);
    json_print(all, 12);
    return true;
}
