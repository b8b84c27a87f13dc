// SPDX-License-Identifier: GPL-3.0-or-later
// What each ear hears of each channel of a source, over frequency and over time.
#include "dsp/acoustics/head.h"
#include "dsp/acoustics/response.h"
#include "dsp/math/units.h"
#include "engine/sections/binaural/binaural.h"
#include "engine/tools/plot/chart.h"
#include "engine/tools/plot/plot.h"

enum { POINTS = 240, MAX_SHOWN_TAPS = 1024 };

static const double LOW_HZ = 100, OCTAVES = 1.0 / 12, SHOWN_S = 0.005;
static const char *const ear_names[EARS] = {"left ear", "right ear"};

static bool draw_levels(Panel panel, const FilterMatrix *filters, size_t channel, double gain_db) {
    const double high_hz = fmin(20000, 0.45 * filters->rate_hz);
    double frequencies_hz[POINTS], levels_db[EARS][POINTS];
    Series series[EARS];
    for (size_t point = 0; point < POINTS; point++)
        frequencies_hz[point] = LOW_HZ * pow(high_hz / LOW_HZ, (double)point / (POINTS - 1));
    for (size_t ear = 0; ear < EARS; ear++) {
        if (!response_levels_db(response_of_path(filters, channel, ear), frequencies_hz, POINTS,
                                OCTAVES, levels_db[ear]))
            return false;
        for (size_t point = 0; point < POINTS; point++)
            levels_db[ear][point] += gain_db;
        series[ear] = (Series){ear_names[ear], POINTS, frequencies_hz, .y = levels_db[ear]};
    }
    const char *side = channel == 0 ? "Left input" : "Right input";
    chart_draw(panel, &(Chart){.x = {"Frequency (Hz)", LOW_HZ, high_hz, .logarithmic = true},
                               .y = {.label = "Level (dB)"},
                               .series_count = EARS,
                               .series = series,
                               .title = filters->inputs > 1 ? side : NULL});
    return true;
}

static void draw_impulses(Panel panel, const FilterMatrix *filters, size_t channel, double gain) {
    const size_t taps = min_size(min_size(filter_matrix_longest_taps(filters), MAX_SHOWN_TAPS),
                                 (size_t)(SHOWN_S * filters->rate_hz));
    double times_ms[MAX_SHOWN_TAPS], samples[EARS][MAX_SHOWN_TAPS];
    Series series[EARS];
    for (size_t ear = 0; ear < EARS; ear++) {
        for (size_t tap = 0; tap < taps; tap++) {
            times_ms[tap] = 1000 * (double)tap / filters->rate_hz;
            samples[ear][tap] = gain * filter_matrix_path(filters, channel, ear)->samples[tap];
        }
        series[ear] = (Series){ear_names[ear], taps, times_ms, .y = samples[ear]};
    }
    chart_draw(panel, &(Chart){.x = {.label = "Time (ms)"},
                               .y = {.label = "Impulse response"},
                               .series_count = EARS,
                               .series = series});
}

bool binaural_plot(Section *section, const PlotRequest *request, Error *error) {
    const double gain_db = param_group_find(section->params->group, "gain_db")->number;
    FilterMatrix *filters = binaural_filters(section);
    Figure *figure = filters ? figure_create(section->name, 2, filters->inputs, 560, 340) : NULL;
    bool drawn = figure != NULL;
    for (size_t channel = 0; drawn && channel < filters->inputs; channel++) {
        drawn = draw_levels(figure_panel(figure, 2 * channel), filters, channel, gain_db);
        draw_impulses(figure_panel(figure, 2 * channel + 1), filters, channel,
                      gain_from_db(gain_db));
    }
    drawn = drawn ? figure_write(figure, request->path, error) : error_no_memory(error);
    figure_destroy(figure);
    filter_matrix_destroy(filters);
    return drawn;
}
