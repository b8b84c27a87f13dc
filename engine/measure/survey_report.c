#include "engine/measure/survey_report.h"

#include "engine/measure/sidecar.h"

#include <stdio.h>

static size_t count_paths(const Survey *survey) {
    return survey->matrix->inputs * survey->matrix->outputs;
}

static void print_figure(double figure, int width, int decimals) {
    if (isnan(figure))
        printf("%*s", width, "-");
    else
        printf("%*.*f", width, decimals, fabs(figure) < 0.5 * pow(10, -decimals) ? 0 : figure);
}

static void print_path_name(const Survey *survey, size_t path) {
    printf("%5zu %6zu", path / survey->matrix->outputs + 1, path % survey->matrix->outputs + 1);
}

static void print_paths(const Survey *survey) {
    puts("input output  delay ms  level dB  direct/reverberant dB   EDT s  RT60 s");
    for (size_t i = 0; i < count_paths(survey); i++) {
        const PathSurvey *const path = &survey->paths[i];
        print_path_name(survey, i);
        print_figure(1000 * path->delay_s, 10, 3);
        print_figure(path->level_db, 10, 1);
        print_figure(path->direct_to_reverberant_db, 23, 1);
        print_figure(path->decay.early_s, 8, 2);
        print_figure(reverberation_time_s(path->decay), 8, 2);
        putchar('\n');
    }
}

static void print_octave_heading(const Survey *survey, const char *title, const char *first) {
    printf("\n%s\n%12s", title, first);
    for (size_t octave = 0; octave < survey_octave_count(survey->matrix->rate_hz); octave++)
        printf("%7.0f", survey_octave_hz(octave));
    puts(" Hz");
}

static void print_octaves(const Survey *survey, const double *figures, int decimals) {
    for (size_t octave = 0; octave < survey_octave_count(survey->matrix->rate_hz); octave++)
        print_figure(figures[octave], 7, decimals);
    putchar('\n');
}

static void print_reverberation(const Survey *survey) {
    print_octave_heading(survey, "Reverberation time, s", "input output");
    for (size_t i = 0; i < count_paths(survey); i++) {
        double times_s[SURVEY_OCTAVES];
        for (size_t octave = 0; octave < SURVEY_OCTAVES; octave++)
            times_s[octave] = reverberation_time_s(survey->paths[i].octave_decays[octave]);
        print_path_name(survey, i);
        print_octaves(survey, times_s, 2);
    }
    printf("%12s", "mean");
    print_octaves(survey, survey->octave_reverberation_s, 2);
    fputs("RT60: ", stdout);
    print_figure(survey->reverberation_s, 0, 2);
    fputs(" s unfiltered, ", stdout);
    print_figure(survey->mean_reverberation_s, 0, 2);
    puts(" s as the mean of the octaves from 125 Hz to 4 kHz");
}

static void print_interaural(const Survey *survey) {
    puts("\nInteraural differences (output 1 is the left ear; positive to the left)\n"
         "input  level dB  time ms");
    for (size_t input = 0; input < survey->matrix->inputs; input++) {
        printf("%5zu", input + 1);
        print_figure(survey->interaural[input].level_db, 10, 1);
        print_figure(1000 * survey->interaural[input].time_s, 9, 3);
        putchar('\n');
    }
}

void survey_print_tables(const Survey *survey) {
    const FilterMatrix *const matrix = survey->matrix;
    const Band band = survey->request.band;
    printf("%zu x %zu responses of %zu taps at %.0f Hz; levels from %g to %g Hz\n\n",
           matrix->inputs, matrix->outputs, filter_matrix_longest_taps(matrix), matrix->rate_hz,
           band.low_hz, band.high_hz);
    print_paths(survey);
    print_octave_heading(survey, "Frequency response, dB", "input output");
    for (size_t i = 0; i < count_paths(survey); i++) {
        print_path_name(survey, i);
        print_octaves(survey, survey->paths[i].octave_levels_db, 1);
    }
    print_reverberation(survey);
    if (survey->interaural)
        print_interaural(survey);
    if (!survey->has_separation)
        return;
    print_octave_heading(survey, "Crosstalk separation, dB", "");
    printf("%12s", "");
    print_octaves(survey, survey->octave_separation_db, 1);
    fputs("Separation: ", stdout);
    print_figure(survey->separation_db, 0, 1);
    printf(" dB from %g to %g Hz\n", band.low_hz, band.high_hz);
}

static json_t *describe_figures(const double *figures, size_t count, int decimals) {
    json_t *const list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_rounded(figures[i], decimals));
    return list;
}

static json_t *describe_bands(double (*centre_hz)(size_t), size_t count) {
    double centres_hz[SURVEY_THIRDS];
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

static json_t *describe_path(const Survey *survey, size_t index) {
    const FilterMatrix *const matrix = survey->matrix;
    const PathSurvey *const path = &survey->paths[index];
    const size_t octaves = survey_octave_count(matrix->rate_hz);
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
        describe_figures(path->third_levels_db, survey_third_count(matrix->rate_hz), 2), "decay",
        describe_decay(path->decay), "octave_decays", decays);
}

static json_t *describe_interaural(const Survey *survey) {
    json_t *const list = json_array();
    for (size_t input = 0; survey->interaural && input < survey->matrix->inputs; input++)
        json_array_append_new(
            list, json_pack("{sI so so}", "input", (json_int_t)input + 1, "level_db",
                            json_rounded(survey->interaural[input].level_db, 2), "time_s",
                            json_rounded(survey->interaural[input].time_s, 7)));
    return list;
}

bool survey_print_json(const Survey *survey, Error *error) {
    const FilterMatrix *const matrix = survey->matrix;
    const size_t octaves = survey_octave_count(matrix->rate_hz);
    const bool separated = survey->has_separation;
    json_t *const paths = json_array();
    for (size_t i = 0; i < count_paths(survey); i++)
        json_array_append_new(paths, describe_path(survey, i));
    json_t *const all = json_pack(
        "{ss si sI sI sI sI s[ff] so so so so so so so so so}",
        // clang-format off
        "format", "hedron-analysis",
        "version", 1,
        "inputs", (json_int_t)matrix->inputs,
        "outputs", (json_int_t)matrix->outputs,
        "taps", (json_int_t)filter_matrix_longest_taps(matrix),
        "rate_hz", (json_int_t)matrix->rate_hz,
        "band_hz", survey->request.band.low_hz, survey->request.band.high_hz,
        "octaves_hz", describe_bands(survey_octave_hz, octaves),
        "third_octaves_hz", describe_bands(survey_third_hz, survey_third_count(matrix->rate_hz)),
        "rt60_s", json_rounded(survey->reverberation_s, 4),
        "octave_rt60_s", describe_figures(survey->octave_reverberation_s, octaves, 4),
        "mean_octave_rt60_s", json_rounded(survey->mean_reverberation_s, 4),
        "separation_db", json_rounded(separated ? survey->separation_db : NAN, 2),
        "octave_separation_db",
            describe_figures(survey->octave_separation_db, separated ? octaves : 0, 2),
        "interaural", describe_interaural(survey),
        "paths", paths
        // clang-format on
    );
    if (!all)
        return error_no_memory(error);
    json_dumpf(all, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    putchar('\n');
    json_decref(all);
    return true;
}
