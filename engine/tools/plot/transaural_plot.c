// SPDX-License-Identifier: GPL-3.0-or-later
// What each ear hears of each input, with and without the canceller, and what becomes of the
// separation as the head turns and moves.
#include "engine/sections/transaural/transaural.h"
#include "engine/tools/plot/chart.h"
#include "engine/tools/plot/plot.h"

#include <math.h>

#define TURN_DEG 20.0
#define STEP_CM 15.0
enum { POINTS = 240, POSE_POINTS = 41, MAX_MARKED_POSES = 40 };

static bool draw_input(Panel panel, const Canceller *canceller, const FilterMatrix *plant,
                       const FilterMatrix *heard, size_t input) {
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

typedef struct {
    double x[POSE_POINTS], y[POSE_POINTS];
} Curve;

// Along one axis, to both sides of the pose that the filters are for. `unit` is that of the chart.
static Series trace(Curve *curve, const Prospects *prospects, const FilterMatrix *filters,
                    size_t axis, double reach, double unit) {
    const Canceller *canceller = prospects->canceller;
    const bool follows = transaural_follows_head(canceller, &canceller->learnt);
    for (size_t point = 0; point < POSE_POINTS; point++) {
        HeadPose pose = follows ? canceller->following.pose : (HeadPose){0};
        pose.on[axis] += unit * reach * (2.0 * (double)point / (POSE_POINTS - 1) - 1);
        curve->x[point] = pose.on[axis] / unit;
        curve->y[point] = prospects_held_db(prospects, filters, pose);
    }
    return (Series){.count = POSE_POINTS, .x = curve->x, .y = curve->y};
}

// The outermost poses have neighbours on one side only, and say nothing of what lies between.
static Series trace_following(Curve *curve, const Prospects *prospects, const PoseSet *poses) {
    size_t count = 0;
    for (size_t i = 0; i < poses->count; i += 1 + poses->count / MAX_MARKED_POSES) {
        const double yaw_deg = remainder(poses->known[i].pose.on[POSE_YAW], 360);
        if (fabs(remainder(yaw_deg - poses->middle.on[POSE_YAW], 360)) >
            poses->reach.on[POSE_YAW] - 0.5)
            continue;
        curve->x[count] = yaw_deg;
        curve->y[count++] = prospects_left_out_db(prospects, i);
    }
    return (Series){"following, at a pose left out", count, curve->x, curve->y, SERIES_MARKERS, 0};
}

static bool draw_movements(const Figure *figure, const Section *section) {
    const Canceller *canceller = section->state;
    const PoseSet *poses = transaural_poses(canceller, &canceller->learnt);
    FilterMatrix *stereo = filter_matrix_create(EARS, section->outputs.count, 1, section->rate_hz);
    if (!stereo)
        return false;
    for (size_t ear = 0; ear < EARS; ear++)
        filter_matrix_path(stereo, ear, canceller->own.loudspeaker[ear])->samples[0] = 1;
    Prospects prospects;
    prospects_open(&prospects, section);
    const double turn_deg = poses ? fmax(poses->reach.on[POSE_YAW], 5) : TURN_DEG;
    Curve curves[3];
    Series series[3] = {trace(&curves[0], &prospects, canceller->filters, POSE_YAW, turn_deg, 1),
                        trace(&curves[1], &prospects, stereo, POSE_YAW, turn_deg, 1)};
    series[0].label = "filters held";
    series[1].label = "no canceller";
    series[1].style = SERIES_DASHED;
    if (poses && canceller->follows)
        series[2] = trace_following(&curves[2], &prospects, poses);
    Chart chart = {.x = {"Turn to the left (degrees)"},
                   .y = {"Separation (dB)"},
                   .series_count = series[2].count ? 3 : 2,
                   .series = series,
                   .title = "As the head turns"};
    chart_draw(figure_panel(figure, 2), &chart);

    series[0] = trace(&curves[0], &prospects, canceller->filters, POSE_Y, STEP_CM, 0.01);
    series[1] = trace(&curves[1], &prospects, canceller->filters, POSE_X, STEP_CM, 0.01);
    series[0].label = "to the left, filters held";
    series[1].label = "forward, filters held";
    chart = (Chart){.x = {"Displacement (cm)"},
                    .y = chart.y,
                    .series_count = 2,
                    .series = series,
                    .title = "As the head moves"};
    chart_draw(figure_panel(figure, 3), &chart);
    prospects_close(&prospects);
    filter_matrix_destroy(stereo);
    return true;
}

bool transaural_plot(Section *section, const PlotRequest *request, Error *error) {
    const Canceller *canceller = section->state;
    // One measured pose says nothing of others unless the rig tells where the loudspeakers are.
    const bool moves = !canceller->setup.measured || canceller->setup.array ||
                       section->params[KEY_ANGLES].count ||
                       transaural_poses(canceller, &canceller->learnt);
    Figure *figure = figure_create(section->name, EARS, moves ? 2 : 1, 560, 360);
    QuickAim aim = {.own = canceller->own};
    FilterMatrix *plant = transaural_present_plant(canceller, &canceller->learnt, &aim);
    FilterMatrix *heard = plant ? canceller_at_ears(plant, canceller->filters) : NULL;
    bool drawn = figure && heard;
    for (size_t input = 0; drawn && input < EARS; input++)
        drawn = draw_input(figure_panel(figure, input), canceller, plant, heard, input);
    drawn = drawn && (!moves || draw_movements(figure, section));
    drawn = drawn ? figure_write(figure, request->path, error) : error_no_memory(error);
    filter_matrix_destroy(plant);
    filter_matrix_destroy(heard);
    figure_destroy(figure);
    return drawn;
}
