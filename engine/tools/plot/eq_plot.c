// SPDX-License-Identifier: GPL-3.0-or-later
// The level and phase of each channel of an equaliser.
#include "dsp/math/units.h"
#include "engine/sections/eq/eq.h"
#include "engine/tools/plot/chart.h"
#include "engine/tools/plot/plot.h"

#include <stdio.h>
#include <stdlib.h>

enum { POINTS = 1000, LABELLED_CURVES = 10 };

static const double LOW_HZ = 10, DEEPEST_DB = 60;

typedef struct {
    size_t first_channel, channels; // that have this curve
    char label[64];
    double levels_db[POINTS], phases_deg[POINTS];
} Curve;

static void trace(const Section *section, size_t channel, const double *frequencies_hz,
                  Curve *curve) {
    const double gain_db = param_group_find(section->params->group, "gain_db")->number;
    double last_deg = NAN;
    *curve = (Curve){.first_channel = channel};
    for (size_t point = 0; point < POINTS; point++) {
        const double complex gain = eq_response(section, channel, frequencies_hz[point]);
        const double phase_deg = degrees_from_radians(carg(gain));
        curve->levels_db[point] = gain_db + db_from_gain(cabs(gain));
        // A gap where it wraps.
        curve->phases_deg[point] = fabs(phase_deg - last_deg) > 180 ? INFINITY : phase_deg;
        last_deg = phase_deg;
    }
}

static bool same_curve(const Curve *a, const Curve *b) {
    for (size_t point = 0; point < POINTS; point++)
        if (a->levels_db[point] != b->levels_db[point] ||
            a->phases_deg[point] != b->phases_deg[point])
            return false;
    return true;
}

// Returns how many differ.
static size_t trace_all(const Section *section, const double *frequencies_hz, Curve *curves) {
    size_t count = 0;
    for (size_t channel = 0; channel < eq_channel_count(section); channel++) {
        trace(section, channel, frequencies_hz, &curves[count]);
        Curve *like = curves;
        while (like < curves + count && !same_curve(like, &curves[count]))
            like++;
        count += like == curves + count;
        if (like->channels++ == 0)
            snprintf(like->label, sizeof like->label, "channel %zu", channel + 1);
        else
            snprintf(like->label, sizeof like->label, "channel %zu and %zu more",
                     like->first_channel + 1, like->channels - 1);
    }
    return count;
}

static Axis level_axis(const Curve *curves, size_t count) {
    double lowest_db = INFINITY, highest_db = -INFINITY;
    for (size_t i = 0; i < count; i++)
        for (size_t point = 0; point < POINTS; point++) {
            lowest_db = fmin(lowest_db, curves[i].levels_db[point]);
            highest_db = fmax(highest_db, curves[i].levels_db[point]);
        }
    const double top_db = 5 * ceil((highest_db + 1) / 5);
    return (Axis){.label = "Level (dB)",
                  .minimum = fmax(5 * floor((lowest_db - 1) / 5), top_db - DEEPEST_DB),
                  .maximum = top_db};
}

static void draw(const Figure *figure, const Section *section, Curve *curves, Series *series) {
    const double high_hz = fmin(20000, 0.499 * section->rate_hz);
    double frequencies_hz[POINTS];
    for (size_t point = 0; point < POINTS; point++)
        frequencies_hz[point] = LOW_HZ * pow(high_hz / LOW_HZ, (double)point / (POINTS - 1));
    const size_t count = trace_all(section, frequencies_hz, curves);
    for (size_t i = 0; i < count; i++)
        series[i] =
            (Series){.label = count > 1 && count <= LABELLED_CURVES ? curves[i].label : NULL,
                     .count = POINTS,
                     .x = frequencies_hz,
                     .y = curves[i].levels_db};
    Chart chart = {.x = {"Frequency (Hz)", LOW_HZ, high_hz, .logarithmic = true},
                   .y = level_axis(curves, count),
                   .series_count = count,
                   .series = series};
    chart_draw(figure_panel(figure, 0), &chart);
    for (size_t i = 0; i < count; i++)
        series[i].y = curves[i].phases_deg;
    chart.y = (Axis){"Phase (degrees)", -180, 180, .tick_step = 90};
    chart_draw(figure_panel(figure, 1), &chart);
}

bool eq_plot(Section *section, const PlotRequest *request, Error *error) {
    Figure *figure = figure_create(section->name, 1, 2, 900, 320);
    Curve *curves = calloc(eq_channel_count(section), sizeof *curves);
    Series *series = calloc(eq_channel_count(section), sizeof *series);
    bool drawn = (figure && curves && series) || error_no_memory(error);
    if (drawn) {
        draw(figure, section, curves, series);
        drawn = figure_write(figure, request->path, error);
    }
    free(series);
    free(curves);
    figure_destroy(figure);
    return drawn;
}
