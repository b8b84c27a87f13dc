// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/analysis.h"

#include <stdlib.h>

// The ears follow the fine structure of the direct sound, below about 1.5 kHz.
static const Band INTERAURAL_TIME_BAND = {200, 1500};
static const double INTERAURAL_BEFORE_S = 0.001, INTERAURAL_AFTER_S = 0.004;

double analysis_third_hz(size_t index) {
    static const double decade_hz[] = {20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160};
    const size_t decades = index / 10;
    return decade_hz[index % 10] * pow(10, (double)decades);
}

double analysis_octave_hz(size_t index) {
    return analysis_third_hz(5 + 3 * index);
}

static double exact_third_hz(size_t index) {
    return 1000 * exp2(((double)index - 17) / 3);
}

Band analysis_octave(size_t index) {
    return band_around(exact_third_hz(5 + 3 * index), 1);
}

size_t analysis_octave_count(double rate_hz) {
    size_t count = ANALYSIS_OCTAVES;
    while (count > 0 && 1.25 * analysis_octave_hz(count - 1) > rate_hz / 2)
        count--;
    return count;
}

size_t analysis_third_count(double rate_hz) {
    size_t count = ANALYSIS_THIRDS;
    while (count > 0 && 1.05 * analysis_third_hz(count - 1) > rate_hz / 2)
        count--;
    return count;
}

static bool analysis_path(Response response, AnalysisRequest request, PathAnalysis *path) {
    path->delay_s = response_delay_s(response);
    path->peak_frame = response_peak_frame(response);
    path->direct_to_reverberant_db =
        direct_to_reverberant_db(response, request.direct_s, request.reverberant_s);
    path->decay = response_decay(response, WHOLE_BAND);
    const size_t octaves = analysis_octave_count(response.rate_hz);
    double octaves_hz[ANALYSIS_OCTAVES], thirds_hz[ANALYSIS_THIRDS];
    for (size_t i = 0; i < octaves; i++) {
        octaves_hz[i] = exact_third_hz(5 + 3 * i);
        path->octave_decays[i] = response_decay(response, analysis_octave(i));
    }
    for (size_t i = 0; i < ANALYSIS_THIRDS; i++)
        thirds_hz[i] = exact_third_hz(i);
    if (isnan(path->delay_s)) { // a silent path has no level
        path->level_db = NAN;
        for (size_t i = 0; i < ANALYSIS_THIRDS; i++)
            path->third_levels_db[i] = path->octave_levels_db[i % ANALYSIS_OCTAVES] = NAN;
        return true;
    }
    path->level_db = response_level_db(response, request.band);
    return response_levels_db(response, octaves_hz, octaves, 1, path->octave_levels_db) &&
           response_levels_db(response, thirds_hz, ANALYSIS_THIRDS, 1.0 / 3, path->third_levels_db);
}

static Interaural analysis_ears(const Analysis *analysis, size_t input) {
    const Response left = response_of_path(analysis->matrix, input, 0);
    const Response right = response_of_path(analysis->matrix, input, 1);
    const PathAnalysis *const paths = &analysis->paths[2 * input];
    if (isnan(paths[0].delay_s + paths[1].delay_s))
        return (Interaural){NAN, NAN};
    const double arrival_s = fmin(paths[0].delay_s, paths[1].delay_s);
    const double from_s = arrival_s - INTERAURAL_BEFORE_S, to_s = arrival_s + INTERAURAL_AFTER_S;
    return (Interaural){interaural_level_db(left, right, analysis->request.band),
                        interaural_time_s(response_between(left, from_s, to_s),
                                          response_between(right, from_s, to_s),
                                          INTERAURAL_TIME_BAND)};
}

typedef struct {
    double sum, count;
} Mean;

static void mean_add(Mean *mean, double value) {
    if (isnan(value))
        return;
    mean->sum += value;
    mean->count++;
}

static double mean_value(Mean mean) {
    return mean.count > 0 ? mean.sum / mean.count : NAN;
}

static void summarise(Analysis *analysis) {
    const FilterMatrix *const matrix = analysis->matrix;
    const size_t path_count = matrix->inputs * matrix->outputs;
    Mean whole = {0}, middle = {0};
    for (size_t i = 0; i < path_count; i++)
        mean_add(&whole, reverberation_time_s(analysis->paths[i].decay));
    analysis->has_separation = matrix->inputs == matrix->outputs && path_count > 1;
    for (size_t octave = 0; octave < analysis_octave_count(matrix->rate_hz); octave++) {
        Mean band = {0};
        for (size_t i = 0; i < path_count; i++)
            mean_add(&band, reverberation_time_s(analysis->paths[i].octave_decays[octave]));
        analysis->octave_reverberation_s[octave] = mean_value(band);
        if (analysis_octave_hz(octave) >= 125 && analysis_octave_hz(octave) <= 4000)
            mean_add(&middle, mean_value(band));
        if (analysis->has_separation)
            analysis->octave_separation_db[octave] = separation_db(matrix, analysis_octave(octave));
    }
    analysis->reverberation_s = mean_value(whole);
    analysis->mean_reverberation_s = mean_value(middle);
    if (analysis->has_separation)
        analysis->separation_db = separation_db(matrix, analysis->request.band);
}

Analysis *analysis_create(const FilterMatrix *matrix, AnalysisRequest request,
                          void (*on_progress)(void *context, double share_done), void *context) {
    const size_t path_count = matrix->inputs * matrix->outputs;
    const bool ears = matrix->outputs == 2;
    Analysis *const analysis = malloc(sizeof *analysis);
    if (!analysis)
        return NULL;
    *analysis = (Analysis){.matrix = matrix,
                           .request = request,
                           .paths = calloc(path_count, sizeof(PathAnalysis)),
                           .interaural = ears ? calloc(matrix->inputs, sizeof(Interaural)) : NULL};
    bool done = analysis->paths && (analysis->interaural || !ears);
    for (size_t i = 0; done && i < path_count; i++) {
        done = analysis_path(response_of_path(matrix, i / matrix->outputs, i % matrix->outputs),
                             request, &analysis->paths[i]);
        on_progress(context, (double)(i + 1) / (double)path_count);
    }
    if (!done) {
        analysis_destroy(analysis);
        return NULL;
    }
    for (size_t input = 0; ears && input < matrix->inputs; input++)
        analysis->interaural[input] = analysis_ears(analysis, input);
    summarise(analysis);
    return analysis;
}

void analysis_destroy(Analysis *analysis) {
    if (!analysis)
        return;
    free(analysis->paths);
    free(analysis->interaural);
    free(analysis);
}
