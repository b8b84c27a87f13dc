// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/analysis_report.h"

#include "dsp/math/units.h"
#include "engine/tools/plot/chart.h"

#include <stdio.h>
#include <stdlib.h>

enum { SHOWN_PATHS = 10, POINTS = 480 };

// The curves of one panel.
typedef struct {
    const Analysis *analysis;
    size_t count;
    char labels[SHOWN_PATHS][48];
    double x[POINTS], y[SHOWN_PATHS][POINTS];
} Curves;

static Response path_response(const Analysis *analysis, size_t path) {
    const size_t outputs = analysis->matrix->outputs;
    return response_of_path(analysis->matrix, path / outputs, path % outputs);
}

static double highest_value(const Curves *curves, size_t points) {
    double highest = -300;
    for (size_t path = 0; path < curves->count; path++)
        for (size_t i = 0; i < points; i++)
            highest = fmax(highest, curves->y[path][i]);
    return highest;
}

static Axis level_axis(const char *label, double highest_db, double span_db) {
    const double top_db = 10 * ceil(highest_db / 10);
    return (Axis){.label = label, .minimum = top_db - span_db, .maximum = top_db};
}

static void draw_curves(Panel panel, const Curves *curves, size_t points, SeriesStyle style,
                        Chart chart) {
    Series series[SHOWN_PATHS];
    for (size_t path = 0; path < curves->count; path++)
        series[path] = (Series){curves->labels[path], points, curves->x, curves->y[path], style, 0};
    chart.series = series;
    chart.series_count = curves->count;
    chart_draw(panel, &chart);
}

static Axis frequency_axis(const Analysis *analysis, double lowest_hz) {
    return (Axis){"Frequency (Hz)", lowest_hz, fmin(20000, analysis->matrix->rate_hz / 2), true, 0};
}

static void draw_arrivals(Panel panel, Curves *curves) {
    const Analysis *const analysis = curves->analysis;
    const double rate_hz = analysis->matrix->rate_hz;
    double first_s = INFINITY;
    for (size_t path = 0; path < curves->count; path++)
        first_s = fmin(first_s, analysis->paths[path].delay_s);
    const size_t from = isinf(first_s) ? 0 : (size_t)fmax((first_s - 0.001) * rate_hz, 0);
    const size_t points = min_size((size_t)(0.01 * rate_hz), POINTS);
    for (size_t path = 0; path < curves->count; path++) {
        const Response response = path_response(analysis, path);
        for (size_t i = 0; i < points; i++) {
            curves->x[i] = 1000 * (double)(from + i) / rate_hz;
            curves->y[path][i] = from + i < response.frames ? response.samples[from + i] : 0;
        }
    }
    draw_curves(panel, curves, points, SERIES_LINE,
                (Chart){.x.label = "Time (ms)", .y.label = "Gain", .title = "Direct sound"});
}

static bool draw_frequency_responses(Panel panel, Curves *curves) {
    const Axis x = frequency_axis(curves->analysis, 20);
    for (size_t i = 0; i < POINTS; i++)
        curves->x[i] = x.minimum * pow(x.maximum / x.minimum, (double)i / (POINTS - 1));
    for (size_t path = 0; path < curves->count; path++)
        if (!response_levels_db(path_response(curves->analysis, path), curves->x, POINTS, 1.0 / 6,
                                curves->y[path]))
            return false;
    draw_curves(panel, curves, POINTS, SERIES_LINE,
                (Chart){.x = x,
                        .y = level_axis("Level (dB)", highest_value(curves, POINTS), 60),
                        .title = "Frequency response, in sixths of an octave"});
    return true;
}

static bool draw_decays(Panel panel, Curves *curves) {
    const FilterMatrix *const matrix = curves->analysis->matrix;
    const size_t taps = max_size(filter_matrix_longest_taps(matrix), 1);
    double *const levels_db = malloc(taps * sizeof *levels_db);
    if (!levels_db)
        return false;
    for (size_t path = 0; path < curves->count; path++) {
        const Response response = path_response(curves->analysis, path);
        response_decay_curve(response, levels_db);
        for (size_t i = 0; i < POINTS; i++) {
            const size_t frame = i * taps / POINTS;
            curves->x[i] = (double)frame / matrix->rate_hz;
            curves->y[path][i] = frame < response.frames ? levels_db[frame] : NAN;
        }
    }
    free(levels_db);
    draw_curves(panel, curves, POINTS, SERIES_LINE,
                (Chart){.x.label = "Time (s)",
                        .y = level_axis("Energy to come (dB)", 0, 70),
                        .title = "Decay, down to the noise"});
    return true;
}

static void draw_reverberation(Panel panel, Curves *curves) {
    const Analysis *const analysis = curves->analysis;
    const size_t octaves = analysis_octave_count(analysis->matrix->rate_hz);
    for (size_t path = 0; path < curves->count; path++)
        for (size_t i = 0; i < octaves; i++) {
            curves->x[i] = analysis_octave_hz(i);
            curves->y[path][i] = reverberation_time_s(analysis->paths[path].octave_decays[i]);
        }
    const double top_s = fmax(1.15 * highest_value(curves, octaves), 0.1);
    draw_curves(panel, curves, octaves, SERIES_LINE_AND_MARKERS,
                (Chart){.x = frequency_axis(analysis, 50),
                        .y = {.label = "RT60 (s)", .maximum = top_s},
                        .title = "Reverberation time"});
}

// What each input's own output hears over the others or, for ears, the left over the right.
static void draw_differences(Panel panel, const Analysis *analysis, bool interaural) {
    const FilterMatrix *const matrix = analysis->matrix;
    const size_t thirds = analysis_third_count(matrix->rate_hz);
    Curves curves = {.analysis = analysis, .count = min_size(matrix->inputs, SHOWN_PATHS)};
    for (size_t input = 0; input < curves.count; input++) {
        const PathAnalysis *const paths = &analysis->paths[input * matrix->outputs];
        const size_t near = interaural ? 0 : input;
        snprintf(curves.labels[input], sizeof curves.labels[input], "input %zu", input + 1);
        for (size_t i = 0; i < thirds; i++) {
            double others = 0;
            for (size_t output = 0; output < matrix->outputs; output++)
                if (output != near && !isnan(paths[output].third_levels_db[i]))
                    others += pow(10, paths[output].third_levels_db[i] / 10);
            curves.x[i] = analysis_third_hz(i);
            curves.y[input][i] = paths[near].third_levels_db[i] - 10 * log10(others);
        }
    }
    draw_curves(
        panel, &curves, thirds, SERIES_LINE_AND_MARKERS,
        (Chart){.x = frequency_axis(analysis, 20),
                .y.label = interaural ? "Left over right (dB)" : "Separation (dB)",
                .title = interaural ? "Interaural level difference" : "Crosstalk separation"});
}

static bool draw(const Figure *figure, const Analysis *analysis) {
    const size_t outputs = analysis->matrix->outputs;
    Curves curves = {.analysis = analysis,
                     .count = min_size(analysis->matrix->inputs * outputs, SHOWN_PATHS)};
    for (size_t path = 0; path < curves.count; path++)
        snprintf(curves.labels[path], sizeof curves.labels[path], "%zu → %zu", path / outputs + 1,
                 path % outputs + 1);
    draw_arrivals(figure_panel(figure, 0), &curves);
    draw_reverberation(figure_panel(figure, 3), &curves);
    if (analysis->interaural)
        draw_differences(figure_panel(figure, 4), analysis, true);
    if (analysis->has_separation)
        draw_differences(figure_panel(figure, analysis->interaural ? 5 : 4), analysis, false);
    return draw_frequency_responses(figure_panel(figure, 1), &curves) &&
           draw_decays(figure_panel(figure, 2), &curves);
}

bool analysis_plot(const Analysis *analysis, const char *title, const char *path, Error *error) {
    const size_t rows = analysis->interaural || analysis->has_separation ? 3 : 2;
    const size_t path_count = analysis->matrix->inputs * analysis->matrix->outputs;
    char heading[256];
    if (path_count > SHOWN_PATHS)
        snprintf(heading, sizeof heading, "%.150s: the first %d of %zu paths", title, SHOWN_PATHS,
                 path_count);
    Figure *const figure =
        figure_create(path_count > SHOWN_PATHS ? heading : title, 2, rows, 500, 290);
    const bool written = ((figure && draw(figure, analysis)) || error_no_memory(error)) &&
                         figure_write(figure, path, error);
    figure_destroy(figure);
    return written;
}
