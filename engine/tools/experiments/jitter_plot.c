// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/experiments/jitter_report.h"

#include "dsp/math/units.h"
#include "engine/tools/plot/chart.h"

#include <stdio.h>

enum { GREY = 10 }; // of the palette

static const double *frame_numbers(void) {
    static double frames[JITTER_FRAMES];
    for (size_t i = 0; i < JITTER_FRAMES; i++)
        frames[i] = (double)i;
    return frames;
}

static Axis frame_axis(const char *label) {
    return (Axis){.label = label, .maximum = JITTER_FRAMES, .tick_step = 256};
}

static void draw_slopes(Panel panel, const SignalStudy *studies) {
    const double *const frames = frame_numbers();
    const SignalStudy *const tsp = &studies[STUDY_TSP], *const mls = &studies[STUDY_MLS];
    const Series series[] = {{"MLS, first 100 frames", 100, frames, mls->slopes, SERIES_LINE, 2},
                             {"TSP", tsp->frames, frames, tsp->slopes, SERIES_LINE, 1}};
    chart_draw(panel, &(Chart){frame_axis("Frame"),
                               {"Slope over peak", 0, 2.2, false, 0},
                               2,
                               series,
                               "Figure 3: the signals' slopes",
                               false});
}

static void draw_slope_density(Panel panel, const SignalStudy *studies) {
    enum { BINS = 28 };
    const double bin_width = 0.2;
    double slopes[BINS], shares[STUDY_SIGNALS][BINS] = {0};
    Series series[STUDY_SIGNALS];
    for (size_t bin = 0; bin < BINS; bin++)
        slopes[bin] = ((double)bin + 0.5) * bin_width;
    for (size_t signal = 0; signal < STUDY_SIGNALS; signal++) {
        const size_t count = JITTER_OVERSAMPLING * studies[signal].frames;
        for (size_t i = 0; i < count; i++)
            shares[signal][min_size((size_t)(studies[signal].fine_slopes[i] / bin_width),
                                    BINS - 1)] += 1 / (double)count;
        series[signal] = (Series){study_signal_names[signal], BINS, slopes, shares[signal],
                                  SERIES_LINE_AND_MARKERS,    0};
    }
    chart_draw(panel, &(Chart){.x.label = "Slope over peak, oversampled",
                               .y = {"Share of the signal", 1e-4, 1, true, 0},
                               .series_count = STUDY_SIGNALS,
                               .series = series,
                               .title = "Figure 5: how often each slope occurs"});
}

static void draw_responses(Panel panel, const SignalStudy *studies) {
    const double *const responses[] = {studies[STUDY_MLS].slipped, studies[STUDY_TSP].slipped,
                                       studies[STUDY_MLS].truth};
    const char *const labels[] = {"MLS", "TSP", "no slip"};
    const size_t colours[] = {2, 1, GREY};
    double levels_db[3][STUDY_POSITIONS];
    Series series[3];
    for (size_t curve = 0; curve < 3; curve++) {
        for (size_t i = 0; i < STUDY_POSITIONS; i++)
            levels_db[curve][i] = db_from_gain(responses[curve][i]);
        series[curve] = (Series){labels[curve],    STUDY_POSITIONS, frame_numbers(),
                                 levels_db[curve], SERIES_LINE,     colours[curve]};
    }
    chart_draw(panel, &(Chart){frame_axis("Frame"),
                               {"Level (dB)", -90, 0, false, 0},
                               3,
                               series,
                               "Figure 9: the low-pass filter, measured with a slip",
                               false});
}

static bool draw_spectra(Panel panel, const SignalStudy *studies) {
    enum { CURVES = 3, BINS = JITTER_FRAMES / 2 };
    const SignalStudy *const sources[] = {&studies[STUDY_MLS], &studies[STUDY_TSP],
                                          &studies[STUDY_MLS]};
    const char *const labels[] = {"MLS", "TSP", "MLS, liftered"};
    const size_t colours[] = {2, 1, 3};
    double frequencies_khz[BINS], levels_db[CURVES][BINS];
    Series series[CURVES];
    for (size_t curve = 0; curve < CURVES; curve++) {
        RealFft *const fft = real_fft_create(sources[curve]->frames);
        if (!fft)
            return false;
        for (size_t i = 0; i < fft->size; i++)
            fft->time[i] = curve == 2 ? sources[curve]->repaired[i] : sources[curve]->slipped[i];
        real_fft_forward(fft);
        for (size_t bin = 0; bin < BINS; bin++) {
            frequencies_khz[bin] = (double)bin * JITTER_RATE_HZ / JITTER_FRAMES / 1000;
            levels_db[curve][bin] = db_from_gain(cabs(fft->spectrum[bin]));
        }
        real_fft_destroy(fft);
        series[curve] = (Series){labels[curve],        BINS - 1,    frequencies_khz + 1,
                                 levels_db[curve] + 1, SERIES_LINE, colours[curve]};
    }
    chart_draw(panel, &(Chart){{"Frequency (kHz)", 0, 24, false, 4},
                               {"Level (dB)", -6, 3, false, 0},
                               CURVES,
                               series,
                               "Figures 10 and 16: its frequency response",
                               false});
    return true;
}

static void draw_positions(Panel panel, const SignalStudy *studies, JitterModel model) {
    double errors_db[STUDY_SIGNALS][STUDY_POSITIONS];
    Series series[STUDY_SIGNALS + 1];
    for (size_t signal = 0; signal < STUDY_SIGNALS; signal++) {
        for (size_t i = 0; i < STUDY_POSITIONS; i++)
            errors_db[signal][i] = studies[signal].trials[model].by_position[i].magnitude_db;
        series[STUDY_MLS - signal] =
            (Series){study_signal_names[signal], STUDY_POSITIONS, frame_numbers(),
                     errors_db[signal],          SERIES_LINE,     signal + 1};
    }
    const size_t worst = study_worst_position(&studies[STUDY_TSP].trials[model], READING_MAGNITUDE);
    const double printed_db = errors_db[STUDY_TSP][worst] + PRINTED_WORST_ERROR_GAP_DB;
    series[STUDY_SIGNALS] = (Series){"printed: MLS's worst, 10 dB over TSP's",
                                     2,
                                     (const double[]){0, JITTER_FRAMES},
                                     (const double[]){printed_db, printed_db},
                                     SERIES_DASHED,
                                     GREY};
    const double top_db = 10 * ceil(printed_db / 10 + 0.3);
    chart_draw(panel, &(Chart){frame_axis("Frame of the slip"),
                               {"Error in magnitude (dB)", top_db - 60, top_db, false, 0},
                               STUDY_SIGNALS + 1,
                               series,
                               model == JITTER_STEP ? "Figure 11: error when all later samples slip"
                                                    : "Figure 11: error when one sample slips",
                               false});
}

typedef struct {
    const LifterCurve *curves;
    size_t count;
    const char *const *labels;
    double printed_low_db, printed_high_db;
    double highest_db; // of the axis
} GainChart;

static void draw_gains(Panel panel, const char *title, GainChart chart) {
    double widths[STUDY_WIDTHS], gains_db[LIFTER_COUNT][STUDY_WIDTHS];
    Series series[LIFTER_COUNT + 2];
    for (size_t i = 0; i < STUDY_WIDTHS; i++)
        widths[i] = (double)study_lifter_width(i);
    for (size_t curve = 0; curve < chart.count; curve++) {
        for (size_t i = 0; i < STUDY_WIDTHS; i++)
            gains_db[curve][i] =
                chart.curves[curve].before.magnitude_db - chart.curves[curve].after[i].magnitude_db;
        series[curve] =
            (Series){chart.labels[curve], STUDY_WIDTHS, widths, gains_db[curve], SERIES_LINE, 0};
    }
    const double ends[] = {widths[0], widths[STUDY_WIDTHS - 1]};
    const double low_db[] = {chart.printed_low_db, chart.printed_low_db};
    const double high_db[] = {chart.printed_high_db, chart.printed_high_db};
    series[chart.count] = (Series){"printed best", 2, ends, low_db, SERIES_DASHED, GREY};
    series[chart.count + 1] = (Series){NULL, 2, ends, high_db, SERIES_DASHED, GREY};
    chart_draw(panel,
               &(Chart){{.label = "Lifter width (frames)", .logarithmic = true},
                        {"Fall in error (dB)", -chart.highest_db / 2, chart.highest_db, false, 0},
                        chart.count + 2,
                        series,
                        title,
                        false});
}

static void draw_liftering(const Figure *figure, const SignalStudy *studies, size_t signal) {
    static const char *const slips[STUDY_SLIPS] = {"slip of 1/8", "2/8", "4/8"};
    const JitterTrials *const trials = &studies[signal].trials[JITTER_STEP];
    const double printed_db = PRINTED_LOW_PASS_GAIN_DB(signal);
    const bool mls = signal == STUDY_MLS;
    char title[80];
    snprintf(title, sizeof title, "Figure 15: liftering the low-pass filter, %s",
             study_signal_names[signal]);
    draw_gains(figure_panel(figure, 6 + signal), title,
               (GainChart){trials->low_pass, LIFTER_COUNT, lifter_window_names, printed_db,
                           printed_db, 20});
    snprintf(title, sizeof title, "Figure 17: liftering a head's response, %s",
             study_signal_names[signal]);
    draw_gains(figure_panel(figure, 8 + signal), title,
               (GainChart){trials->head, STUDY_SLIPS, slips, mls ? 2 : 0, mls ? 4 : 0, 8});
}

bool jitter_plot(const SignalStudy *studies, const char *path, Error *error) {
    Figure *const figure =
        figure_create("Clock jitter in a measurement, after Yano and Hatano", 2, 5, 500, 270);
    if (!figure)
        return error_no_memory(error);
    draw_slopes(figure_panel(figure, 0), studies);
    draw_slope_density(figure_panel(figure, 1), studies);
    draw_responses(figure_panel(figure, 2), studies);
    draw_positions(figure_panel(figure, 4), studies, JITTER_STEP);
    draw_positions(figure_panel(figure, 5), studies, JITTER_ONE_SAMPLE);
    for (size_t signal = 0; signal < STUDY_SIGNALS; signal++)
        draw_liftering(figure, studies, signal);
    const bool written =
        (draw_spectra(figure_panel(figure, 3), studies) || error_no_memory(error)) &&
        figure_write(figure, path, error);
    figure_destroy(figure);
    return written;
}
