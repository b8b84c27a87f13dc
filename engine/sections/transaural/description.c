// SPDX-License-Identifier: GPL-3.0-or-later
// What `check` and `plot` show of a [transaural] section.
#include "engine/sections/transaural/transaural.h"

#include "dsp/math/units.h"
#include "engine/tools/plot/chart.h"
#include "engine/tools/plot/request.h"

#define TURN_DEG 5.0
enum { POINTS = 240 };

static const FilterMatrix *plant_in_use(const Transaural *transaural) {
    return transaural->learnt.method == ADAPT_FULL ? transaural->learnt.responses
                                                   : transaural->plant_source.plant;
}

// Exact for a head in a free field, and an estimate for a plant known in one pose only.
static double turned_separation_db(const Transaural *transaural, const FreeField *field,
                                   double yaw_deg) {
    const Recipe *recipe = &transaural->tuning.recipe;
    const Quaternion turn = quaternion_from_attitude((Attitude){.yaw_deg = yaw_deg});
    const bool modelled = plant_in_use(transaural) == transaural->plant_source.plant &&
                          !transaural->plant_source.measured;
    const Quaternion pose =
        transaural_follows_head(transaural) ? transaural->turn : QUATERNION_IDENTITY;
    FilterMatrix *ahead = free_field_plant(field, pose);
    FilterMatrix *turned = free_field_plant(field, quaternion_multiply(pose, turn));
    double separation = NAN;
    Score score;
    if (turned && modelled) {
        if (canceller_score(turned, &recipe->own, transaural->filters, recipe->spec.band, &score))
            separation = score_separation_db(&score);
    } else if (!turned || !ahead ||
               !canceller_turned_separation_db(plant_in_use(transaural), transaural->filters, ahead,
                                               turned, yaw_deg, recipe->spec.band, &separation)) {
        separation = NAN;
    }
    filter_matrix_destroy(ahead);
    filter_matrix_destroy(turned);
    return separation;
}

static void put_db(json_t *description, const char *key, double level_db) {
    if (isfinite(level_db))
        json_object_set_new(description, key, json_real(round(10 * level_db) / 10));
}

static void describe_turn(const Section *section, json_t *description) {
    const Transaural *transaural = section->state;
    FreeField field = transaural->plant_source.field;
    Error error;
    Head *head = field.count && !field.head ? plant_source_read_head(section, &error) : NULL;
    field.head = head ? head : field.head;
    if (field.head)
        put_db(description, "separation_after_5_deg_turn_db",
               (turned_separation_db(transaural, &field, TURN_DEG) +
                turned_separation_db(transaural, &field, -TURN_DEG)) /
                   2);
    head_destroy(head);
}

void transaural_describe(const Section *section, json_t *description) {
    const Transaural *transaural = section->state;
    const Score *score = &transaural->first_score;
    json_object_set_new(description, "adapt", json_string(adapt_method_names[transaural->method]));
    json_object_set_new(description, "taps",
                        json_integer((json_int_t)transaural->tuning.recipe.spec.taps));
    put_db(description, "separation_db", score_separation_db(score));
    put_db(description, "level_db", (score->level_db[LEFT_EAR] + score->level_db[RIGHT_EAR]) / 2);
    put_db(description, "spread_db", fmax(score->spread_db[LEFT_EAR], score->spread_db[RIGHT_EAR]));
    // Live, the filters belong to the helper thread, and the control thread has no time for this.
    if (!section->live)
        describe_turn(section, description);
}

static bool draw_input(Panel panel, const Transaural *transaural, const FilterMatrix *heard,
                       size_t input) {
    const FilterMatrix *plant = plant_in_use(transaural);
    const size_t own = transaural->tuning.recipe.own.loudspeaker[input];
    const Response responses[] = {
        response_of_path(heard, input, input), response_of_path(heard, input, 1 - input),
        response_of_path(plant, own, input), response_of_path(plant, own, 1 - input)};
    const char *const labels[] = {"near ear", "far ear", "near, uncorrected", "far, uncorrected"};
    enum { CURVES = sizeof responses / sizeof *responses };
    const double low_hz = 40, high_hz = fmin(20000, 0.45 * plant->rate_hz), octaves = 1.0 / 6;
    const double reference_db =
        response_level_db(responses[2], transaural->tuning.recipe.spec.band);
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
    const Transaural *transaural = section->state;
    Figure *figure = figure_create(section->name, EARS, 1, 560, 360);
    FilterMatrix *heard = canceller_at_ears(plant_in_use(transaural), transaural->filters);
    bool drawn = figure && heard;
    for (size_t input = 0; drawn && input < EARS; input++)
        drawn = draw_input(figure_panel(figure, input), transaural, heard, input);
    drawn = drawn ? figure_write(figure, request->path, error) : error_no_memory(error);
    filter_matrix_destroy(heard);
    figure_destroy(figure);
    return drawn;
}
