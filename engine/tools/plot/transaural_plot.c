// SPDX-License-Identifier: GPL-3.0-or-later
// What each ear hears of each input, with and without the canceller.
#include "engine/sections/transaural/transaural.h"
#include "engine/tools/plot/chart.h"
#include "engine/tools/plot/plot.h"

#include <math.h>

enum { POINTS = 240 };

static bool draw_input(Panel panel, const Canceller *canceller, const FilterMatrix *heard,
                       size_t input) {
    const FilterMatrix *plant = transaural_plant(canceller);
    const size_t own = canceller->tuning.recipe.own.loudspeaker[input];
    const Response responses[] = {
        response_of_path(heard, input, input), response_of_path(heard, input, 1 - input),
        response_of_path(plant, own, input), response_of_path(plant, own, 1 - input)};
    const char *const labels[] = {"near ear", "far ear", "near, uncorrected", "far, uncorrected"};
    enum { CURVES = sizeof responses / sizeof *responses };
    const double low_hz = 40, high_hz = fmin(20000, 0.45 * plant->rate_hz), octaves = 1.0 / 6;
    const double reference_db = response_level_db(responses[2], canceller->tuning.recipe.spec.band);
    double frequencies_hz[POINTS], levels_db[CURVES][POINTS];
    Series series[CURVES];
    for (size_t point = 0; point < POINTS; point++)
        frequencies_hz[point] = low_hz * pow(high_hz / low_hz, (double)point / (POINTS - 1));
    for (size_t curve = 0; curve < CURVES; curve++) {
        if (!response_levels_db(responses[curve], frequencies_hz, POINTS, octaves,
                                levels_db[curve]))
            return false;
        for (size_t point = 0; point < POINTS; point++)
            levels_db[curve][point] -= reference_db;
        series[curve] = (Series){labels[curve],
                                 POINTS,
                                 frequencies_hz,
                                 levels_db[curve],
                                 curve < EARS ? SERIES_LINE : SERIES_DASHED,
                                 curve % EARS + 1};
    }
    chart_draw(panel, &(Chart){.x = {"Frequency (Hz)", low_hz, high_hz, .logarithmic = true},
                               .y = {"Level (dB)", -70, 10},
                               .series_count = CURVES,
                               .series = series,
                               .title = input == LEFT_EAR ? "Left input" : "Right input"});
    return true;
}

bool transaural_plot(Section *section, const PlotRequest *request, Error *error) {
    const Canceller *canceller = section->state;
    Figure *figure = figure_create(section->name, EARS, 1, 560, 360);
    FilterMatrix *heard = canceller_at_ears(transaural_plant(canceller), canceller->filters);
    bool drawn = figure && heard;
    for (size_t input = 0; drawn && input < EARS; input++)
        drawn = draw_input(figure_panel(figure, input), canceller, heard, input);
    drawn = drawn ? figure_write(figure, request->path, error) : error_no_memory(error);
    filter_matrix_destroy(heard);
    figure_destroy(figure);
    return drawn;
}
