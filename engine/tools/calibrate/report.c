// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/calibrate/report.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "engine/tools/plot/chart.h"

#include <stdio.h>
#include <stdlib.h>

static const double TABLE_HZ[] = {250, 1000, 4000};
static const double FURTHEST_TOLD_M = 1.5; // beyond this all distances sound alike

// Never -0.
static double rounded(double number, double step) {
    return step * round(number / step) + 0.0;
}

void report_print_take(const char *name, const Placement *placement) {
    const double radius_m = placement->sphere.radius_m;
    printf("%s: microphone at azimuth %.0f, elevation %.0f, ", name,
           rounded(vector_azimuth_deg(placement->direction), 1),
           rounded(vector_elevation_deg(placement->direction), 1));
    if (placement->nearness * FURTHEST_TOLD_M < radius_m)
        printf("far away");
    else
        printf("about %.2f m away", radius_m / placement->nearness);
    printf("; it fits a radius of %.4f m\n", radius_m);
    fflush(stdout);
}

static double gain_db(const Calibration *calibration, size_t driver, double frequency_hz) {
    return db_from_gain(exp(creal(calibration_deviation(calibration, driver, frequency_hz))));
}

static double phase_deg(const Calibration *calibration, size_t driver, double frequency_hz) {
    return degrees_from_radians(cimag(calibration_deviation(calibration, driver, frequency_hz)));
}

static void print_drivers(const Calibration *calibration) {
    printf("\nEach driver against their mean, in dB and degrees\ndriver");
    for (size_t i = 0; i < COUNT_OF(TABLE_HZ); i++)
        printf("  %9.0f Hz", TABLE_HZ[i]);
    for (size_t driver = 0; driver < calibration->count; driver++) {
        printf("\n%6zu", driver + 1);
        for (size_t i = 0; i < COUNT_OF(TABLE_HZ) && !calibration->drivers[driver].dead; i++)
            printf("  %+7.1f %+4.0f", rounded(gain_db(calibration, driver, TABLE_HZ[i]), 0.1),
                   rounded(phase_deg(calibration, driver, TABLE_HZ[i]), 1));
        if (calibration->drivers[driver].dead)
            printf("  dead");
        else if (calibration->drivers[driver].reversed)
            printf("  reversed");
    }
    puts("\n");
}

static void print_forecast(const Forecast *forecast) {
    enum { OCTAVE = FORECAST_POINTS_PER_OCTAVE };
    printf("Expected directivity index of a sharpest beam to the front, in dB\n%-14s", "Hz");
    for (size_t i = OCTAVE; i + 1 < FORECAST_POINTS; i += OCTAVE)
        printf("%6.0f", forecast->frequencies_hz[i]);
    for (Stage stage = 0; stage < STAGES; stage++) {
        printf("\n%-14s", stage_names[stage]);
        for (size_t i = OCTAVE; i + 1 < FORECAST_POINTS; i += OCTAVE)
            printf("%6.1f", rounded(forecast->directivity_db[stage][i], 0.1));
    }
    puts("\n");
}

void report_print(const Calibration *calibration, const ArrayGeometry *geometry,
                  const Forecast *forecast) {
    print_drivers(calibration);
    print_forecast(forecast);
    for (size_t i = 0; i < calibration->count; i++) {
        const int output = geometry->outputs.index[i] + 1;
        if (calibration->drivers[i].dead && !geometry->drivers[i].dead)
            printf("driver %zu is dead, or too weak to make up for: check output %d and its cable. "
                   "With this calibration it gets silence.\n",
                   i + 1, output);
        else if (calibration->drivers[i].reversed && !calibration->drivers[i].dead)
            printf("driver %zu is reversed, which the calibration undoes. If you turn the wires of "
                   "output %d round, calibrate again.\n",
                   i + 1, output);
    }
}

typedef double Curve[FORECAST_POINTS];

static bool draw_drivers(Panel panel, const Calibration *calibration, const Forecast *forecast,
                         double (*value)(const Calibration *, size_t, double), Chart chart) {
    Curve *curves = calloc(calibration->count, sizeof *curves);
    if (!curves)
        return false;
    Series series[MAX_BEAM_DRIVERS];
    for (size_t driver = 0; driver < calibration->count; driver++) {
        for (size_t i = 0; i < FORECAST_POINTS; i++)
            curves[driver][i] = calibration->drivers[driver].dead
                                    ? NAN
                                    : value(calibration, driver, forecast->frequencies_hz[i]);
        series[driver] =
            (Series){NULL, FORECAST_POINTS, forecast->frequencies_hz, .y = curves[driver]};
    }
    chart.series_count = calibration->count;
    chart.series = series;
    const ChartFrame frame = chart_draw(panel, &chart);
    // Each number at another frequency, so that they stay apart.
    for (size_t driver = 0; driver < calibration->count; driver++) {
        const size_t i = 1 + driver * (FORECAST_POINTS - 2) / calibration->count;
        char number[24];
        snprintf(number, sizeof number, "%zu", driver + 1);
        panel_set_colour(panel, COLOUR_INK);
        if (!calibration->drivers[driver].dead)
            panel_text(panel, chart_frame_x(&frame, forecast->frequencies_hz[i]),
                       chart_frame_y(&frame, curves[driver][i]), number,
                       (TextStyle){.size = 10, .across = 0.5, .down = 0.5, .bold = true});
    }
    free(curves);
    return true;
}

static void draw_beam(const Figure *figure, const Forecast *forecast, Axis frequency) {
    Series directivities[STAGES], cuts[STAGES];
    for (Stage stage = 0; stage < STAGES; stage++) {
        const SeriesStyle style = stage == STAGE_EQUAL ? SERIES_DASHED : SERIES_LINE;
        directivities[stage] =
            (Series){stage_names[stage], FORECAST_POINTS, forecast->frequencies_hz,
                     forecast->directivity_db[stage], .style = style};
        cuts[stage] = (Series){stage_names[stage], FORECAST_ANGLES, forecast->azimuths_deg,
                               forecast->cut_db[stage], .style = style};
    }
    chart_draw(figure_panel(figure, 2), &(Chart){frequency,
                                                 {.label = "Directivity index (dB)"},
                                                 STAGES,
                                                 directivities,
                                                 .title = "A beam to the front, as expected"});
    char title[64];
    snprintf(title, sizeof title, "That beam at %g Hz", forecast->cut_hz);
    chart_draw(figure_panel(figure, 3), &(Chart){{"Azimuth (°)", -180, 180, .tick_step = 60},
                                                 {"Level (dB)", -40, 5, .tick_step = 10},
                                                 STAGES,
                                                 cuts,
                                                 .title = title});
}

bool report_plot(const char *path, const char *array_name, const Calibration *calibration,
                 const Forecast *forecast, Error *error) {
    char title[96];
    snprintf(title, sizeof title, "The calibration of %.60s", array_name);
    const Axis frequency = {"Frequency (Hz)", forecast->frequencies_hz[0],
                            forecast->frequencies_hz[FORECAST_POINTS - 1], .logarithmic = true};
    Figure *figure = figure_create(title, 2, 2, 520, 340);
    const bool drawn = figure &&
                       draw_drivers(figure_panel(figure, 0), calibration, forecast, gain_db,
                                    (Chart){frequency,
                                            {.label = "Gain (dB)"},
                                            .title = "Each driver's level against the mean"}) &&
                       draw_drivers(figure_panel(figure, 1), calibration, forecast, phase_deg,
                                    (Chart){frequency,
                                            {.label = "Phase (°)"},
                                            .title = "Each driver's phase against the mean"});
    if (drawn)
        draw_beam(figure, forecast, frequency);
    const bool written = drawn ? figure_write(figure, path, error) : error_no_memory(error);
    figure_destroy(figure);
    return written;
}
