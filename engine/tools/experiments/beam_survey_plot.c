// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/response.h"
#include "dsp/base/memory.h"
#include "engine/tools/experiments/beam_survey.h"
#include "engine/tools/plot/chart.h"

#define DIRECTION_LABEL "Beam (degrees; 0 at the listener, 90 to the right)"
// The level difference at which the paper takes a sound to be heard wholly to one side.
#define PAPER_SIDE_DB 10

enum { WAVE_POINTS = 2400, WAVE_LEAD_POINTS = 240 };

static void draw_level_differences(Panel panel, const BeamSurvey *survey) {
    double range_db = PAPER_SIDE_DB + 2;
    for (size_t i = 0; i < SURVEY_DIRECTIONS; i++)
        range_db = fmax(range_db, fabs(survey->level_difference_db[i]) + 2);
    const double limit_x[] = {45, 135, NAN, 225, 315};
    const double limit_y[] = {PAPER_SIDE_DB, PAPER_SIDE_DB, NAN, -PAPER_SIDE_DB, -PAPER_SIDE_DB};
    const Series series[] = {{"this room", SURVEY_DIRECTIONS, survey->direction_deg,
                              survey->level_difference_db, .style = SERIES_LINE_AND_MARKERS},
                             {"paper: heard wholly to that side", COUNT_OF(limit_x), limit_x,
                              limit_y, .style = SERIES_DASHED}};
    chart_draw(panel,
               &(Chart){.x = {DIRECTION_LABEL, -15, 330, .tick_step = 45},
                        .y = {"Right ear over left (dB)", -range_db, range_db, .tick_step = 5},
                        COUNT_OF(series),
                        series,
                        .title = "Interaural level difference"});
}

static void draw_ratios(Panel panel, const BeamSurvey *survey) {
    const double directions_deg[] = {0, 180}, paper_db[] = {PAPER_TOWARD_DB, PAPER_AWAY_DB};
    const Series series[] = {{"this room", SURVEY_DISTANCE_CASES, directions_deg,
                              survey->direct_to_reverberant_db, .style = SERIES_LINE_AND_MARKERS},
                             {"paper's room", SURVEY_DISTANCE_CASES, directions_deg, paper_db,
                              .style = SERIES_LINE_AND_MARKERS}};
    chart_draw(panel, &(Chart){.x = {DIRECTION_LABEL, -30, 210, .tick_step = 180},
                               .y = {.label = "Ratio (dB)"},
                               COUNT_OF(series),
                               series,
                               .title = "Direct-to-reverberant ratio"});
}

// Both waves are scaled to the peak of the direct sound.
static void draw_wave(Panel panel, const BeamSurvey *survey, size_t which, const char *title) {
    const Sound *toward = survey->right_ear[SURVEY_TOWARD], *ear = survey->right_ear[which];
    const size_t peak_frame = (size_t)round(survey->direct_s * ear->rate_hz);
    const double peak = fabsf(toward->samples[0][peak_frame]);
    double time_ms[WAVE_POINTS], pressure[WAVE_POINTS];
    for (size_t i = 0; i < WAVE_POINTS; i++) {
        const size_t frame = peak_frame + i - WAVE_LEAD_POINTS; // wraps round before the start
        time_ms[i] = 1000 * ((double)i - WAVE_LEAD_POINTS) / ear->rate_hz;
        pressure[i] = frame < ear->frames ? ear->samples[0][frame] / peak : 0;
    }
    const Series series = {.count = WAVE_POINTS, .x = time_ms, .y = pressure};
    chart_draw(panel, &(Chart){.x = {"Time after the direct sound (ms)", -5, 45, .tick_step = 10},
                               .y = {"Right ear", -1.1, 1.1, .tick_step = 0.5},
                               1,
                               &series,
                               .title = title});
}

bool beam_survey_plot(const BeamSurvey *survey, const char *path, Error *error) {
    Figure *figure =
        figure_create("Haneda's experiment in a simulated room, 500 to 3400 Hz", 2, 2, 480, 300);
    if (!figure)
        return error_no_memory(error);
    draw_level_differences(figure_panel(figure, 0), survey);
    draw_ratios(figure_panel(figure, 1), survey);
    draw_wave(figure_panel(figure, 2), survey, SURVEY_TOWARD, "Beam toward the listener");
    draw_wave(figure_panel(figure, 3), survey, SURVEY_AWAY, "Beam away from the listener");
    const bool written = figure_write(figure, path, error);
    figure_destroy(figure);
    return written;
}
