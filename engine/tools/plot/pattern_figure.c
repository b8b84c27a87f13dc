// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/plot/pattern_figure.h"

#include "dsp/base/memory.h"
#include "dsp/beam/directivity.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"
#include "engine/core/responses.h"
#include "engine/sections/array/steered_keys.h"
#include "engine/tools/plot/balloon.h"
#include "engine/tools/plot/chart.h"

#include <stdio.h>
#include <stdlib.h>

// Levels by angle, drawn round a centre.
typedef struct {
    const char *title;
    // x is degrees anticlockwise, y decibels. Each curve is closed.
    size_t series_count;
    const Series *series;
    double centre_db, rim_db;
    double zero_deg; // where angle 0 is drawn, anticlockwise from the right
} Polar;

enum { SPOKE_STEP_DEG = 30, RING_STEP_DB = 10, RING_LABELS_DEG = -75 };

static const double LABEL_ROOM = 22, LABEL_SIZE = 10;

typedef struct {
    Panel panel;
    const Polar *polar;
    double x, y, radius;
} Dial;

static double reach(const Dial *dial, double level_db) {
    const Polar *polar = dial->polar;
    return dial->radius *
           clamp((level_db - polar->centre_db) / (polar->rim_db - polar->centre_db), 0, 1);
}

static double x_at(const Dial *dial, double angle_deg, double distance) {
    return dial->x + distance * cos(radians_from_degrees(angle_deg + dial->polar->zero_deg));
}

static double y_at(const Dial *dial, double angle_deg, double distance) {
    return dial->y - distance * sin(radians_from_degrees(angle_deg + dial->polar->zero_deg));
}

// On a patch of paper, as curves may run beneath.
static void label(const Dial *dial, double angle_deg, double distance, long number,
                  const char *unit) {
    char text[32];
    snprintf(text, sizeof text, "%s%ld%s", number < 0 ? "−" : "", labs(number), unit);
    const TextStyle style = {.size = LABEL_SIZE, .across = 0.5, .down = 0.5};
    const double x = x_at(dial, angle_deg, distance), y = y_at(dial, angle_deg, distance);
    const double width = panel_text_width(dial->panel, text, style) + 2;
    cairo_new_path(dial->panel.cairo);
    cairo_set_source_rgba(dial->panel.cairo, 1, 1, 1, 0.8);
    cairo_rectangle(dial->panel.cairo, x - width / 2, y - LABEL_SIZE / 2, width, LABEL_SIZE);
    cairo_fill(dial->panel.cairo);
    panel_set_colour(dial->panel, COLOUR_MUTED);
    panel_text(dial->panel, x, y, text, style);
}

static long outer_ring_db(const Dial *dial) {
    return RING_STEP_DB * lround(floor(dial->polar->rim_db / RING_STEP_DB));
}

static void draw_grid(const Dial *dial) {
    cairo_t *cairo = dial->panel.cairo;
    cairo_new_path(cairo);
    for (int angle_deg = 0; angle_deg < 360; angle_deg += SPOKE_STEP_DEG) {
        cairo_move_to(cairo, dial->x, dial->y);
        cairo_line_to(cairo, x_at(dial, angle_deg, dial->radius),
                      y_at(dial, angle_deg, dial->radius));
    }
    for (long db = outer_ring_db(dial); (double)db > dial->polar->centre_db; db -= RING_STEP_DB) {
        cairo_new_sub_path(cairo);
        cairo_arc(cairo, dial->x, dial->y, reach(dial, (double)db), 0, 2 * M_PI);
    }
    panel_set_colour(dial->panel, COLOUR_GRID);
    cairo_set_line_width(cairo, 1);
    cairo_stroke(cairo);
}

static void draw_labels(const Dial *dial) {
    for (int angle_deg = SPOKE_STEP_DEG - 180; angle_deg <= 180; angle_deg += SPOKE_STEP_DEG)
        label(dial, angle_deg, dial->radius + 0.7 * LABEL_ROOM, angle_deg, "°");
    const long outer_db = outer_ring_db(dial);
    for (long db = outer_db; (double)db > dial->polar->centre_db; db -= RING_STEP_DB)
        label(dial, RING_LABELS_DEG, reach(dial, (double)db), db, db == outer_db ? " dB" : "");
}

static void polar_draw(Panel panel, const Polar *polar) {
    panel = panel_legend(panel_title(panel, polar->title), polar->series, polar->series_count);
    const Dial dial = {panel, polar, panel.left + panel.width / 2, panel.top + panel.height / 2,
                       fmin(panel.width, panel.height) / 2 - LABEL_ROOM};
    cairo_save(panel.cairo);
    draw_grid(&dial);
    cairo_set_line_join(panel.cairo, CAIRO_LINE_JOIN_ROUND);
    for (size_t i = 0; i < polar->series_count; i++) {
        const Series *series = &polar->series[i];
        cairo_new_path(panel.cairo);
        for (size_t point = 0; point < series->count; point++) {
            const double distance = reach(&dial, series->y[point]);
            cairo_line_to(panel.cairo, x_at(&dial, series->x[point], distance),
                          y_at(&dial, series->x[point], distance));
        }
        cairo_close_path(panel.cairo);
        cairo_set_line_width(panel.cairo, series->style == SERIES_DASHED ? 1 : 1.6);
        cairo_set_dash(panel.cairo, &(double){3}, series->style == SERIES_DASHED, 0);
        panel_set_colour(panel, palette_colour(series->colour ? series->colour - 1 : i));
        cairo_stroke(panel.cairo);
    }
    draw_labels(&dial);
    cairo_restore(panel.cairo);
}

enum {
    CUT_POINTS = 361,
    SWEEP_POINTS = 200,
    BALLOON_ROWS = 49,
    BALLOON_COLUMNS = 72,
    BALLOON_POINTS = BALLOON_ROWS * BALLOON_COLUMNS,
};

enum { HORIZONTAL_CUT, VERTICAL_CUT, BALLOON, MAP, DIRECTIVITY, BOOST };
enum { BLUE = 1, ORANGE = 2, PALE_BLUE = 6 }; // of the palette

static const double LOWEST_HZ = 50, HIGHEST_HZ = 20000, RANGE_DB = 40;
static const double USUAL_FREQUENCIES_HZ[] = {500, 1000, 2000, 4000};

typedef struct {
    const char *title;
    const Radiation *radiation;
    const Filter *filters; // [driver]
    Quaternion frame;      // its x is the beam's axis
    double gain_db;        // that the filters include
    double max_boost_db;
    double tolerance_db;            // of the unequal drivers that are shown too; or 0
    const Calibration *calibration; // that the filters include; or NULL
} PatternSubject;

typedef struct {
    const PatternSubject *subject;
    Figure *figure;
    size_t frequency_count;
    double frequencies_hz[PLOT_MAX_FREQUENCIES];
    double rim_db;

    double angles_deg[CUT_POINTS];
    Vector cuts[2][CUT_POINTS];
    double cuts_db[2][PLOT_MAX_FREQUENCIES][CUT_POINTS];
    double unequal_cuts_db[2][PLOT_MAX_FREQUENCIES][CUT_POINTS];
    Vector mesh[BALLOON_POINTS];
    double mesh_db[BALLOON_POINTS];
    double sweep_hz[SWEEP_POINTS], map_db[CUT_POINTS][SWEEP_POINTS];
    double directivity_db[SWEEP_POINTS], unequal_directivity_db[SWEEP_POINTS],
        boost_db[SWEEP_POINTS];
    double drivers_db[MAX_BEAM_DRIVERS][SWEEP_POINTS];
} Page;

static Drive drive_at(const Page *page, double frequency_hz) {
    Drive drive;
    drive_init(&drive, page->subject->radiation, page->subject->filters, frequency_hz);
    // Measured responses have the correction in them too, and it makes real drivers like the
    // model's.
    for (size_t l = 0; page->subject->calibration && l < drive.radiation->drivers; l++)
        if (!drive.radiation->layout[l].dead)
            drive.weights[l] /= calibration_correction(page->subject->calibration, l, frequency_hz);
    return drive;
}

static Drive made_unequal(const Page *page, Drive drive) {
    drive.tolerance_db = page->subject->tolerance_db;
    return drive;
}

static double balloon_frequency_hz(const Page *page) {
    return page->frequencies_hz[page->frequency_count / 2];
}

static void choose_frequencies(Page *page, const PlotRequest *request) {
    const double top_hz = fmin(HIGHEST_HZ, 0.45 * page->subject->radiation->rate_hz);
    for (size_t i = 0; i < request->frequency_count; i++)
        page->frequencies_hz[page->frequency_count++] = request->frequencies_hz[i];
    for (size_t i = 0; request->frequency_count == 0 && i < COUNT_OF(USUAL_FREQUENCIES_HZ); i++)
        if (USUAL_FREQUENCIES_HZ[i] < top_hz)
            page->frequencies_hz[page->frequency_count++] = USUAL_FREQUENCIES_HZ[i];
    for (size_t i = 0; i < SWEEP_POINTS; i++)
        page->sweep_hz[i] = LOWEST_HZ * pow(top_hz / LOWEST_HZ, (double)i / (SWEEP_POINTS - 1));
}

// The balloon's poles lie on the beam's axis, so that its mesh follows the lobes.
static void choose_directions(Page *page) {
    const Quaternion frame = page->subject->frame;
    for (size_t i = 0; i < CUT_POINTS; i++) {
        const double angle_deg = page->angles_deg[i] = 360.0 * (double)i / (CUT_POINTS - 1) - 180;
        page->cuts[HORIZONTAL_CUT][i] = quaternion_rotate(frame, vector_from_angles(angle_deg, 0));
        page->cuts[VERTICAL_CUT][i] = quaternion_rotate(frame, vector_from_angles(0, angle_deg));
    }
    for (size_t row = 0; row < BALLOON_ROWS; row++)
        for (size_t column = 0; column < BALLOON_COLUMNS; column++) {
            const Vector v = vector_from_angles(360.0 * (double)column / BALLOON_COLUMNS,
                                                180.0 * (double)row / (BALLOON_ROWS - 1) - 90);
            page->mesh[row * BALLOON_COLUMNS + column] =
                quaternion_rotate(frame, (Vector){v.z, v.x, v.y});
        }
}

static bool compute_cuts(Page *page) {
    double peak_db = -INFINITY;
    for (size_t f = 0; f < page->frequency_count; f++) {
        const Drive drive = drive_at(page, page->frequencies_hz[f]),
                    unequal = made_unequal(page, drive);
        for (size_t cut = 0; cut < 2; cut++) {
            if (!drive_levels_db(&drive, page->cuts[cut], CUT_POINTS, page->cuts_db[cut][f]) ||
                !drive_levels_db(&unequal, page->cuts[cut], CUT_POINTS,
                                 page->unequal_cuts_db[cut][f]))
                return false;
            for (size_t i = 0; i < CUT_POINTS; i++)
                peak_db = fmax(peak_db, page->cuts_db[cut][f][i]);
        }
    }
    page->rim_db = 5 * ceil((peak_db - 0.5) / 5) + 0.0;
    const Drive drive = drive_at(page, balloon_frequency_hz(page));
    return drive_levels_db(&drive, page->mesh, BALLOON_POINTS, page->mesh_db);
}

static bool compute_sweep(Page *page) {
    const Vector *cut = page->cuts[HORIZONTAL_CUT];
    for (size_t f = 0; f < SWEEP_POINTS; f++) {
        const Drive drive = drive_at(page, page->sweep_hz[f]), unequal = made_unequal(page, drive);
        double levels_db[CUT_POINTS];
        if (!drive_levels_db(&drive, cut, CUT_POINTS, levels_db) ||
            !drive_directivity_db(&drive, cut[CUT_POINTS / 2], &page->directivity_db[f]) ||
            !drive_directivity_db(&unequal, cut[CUT_POINTS / 2], &page->unequal_directivity_db[f]))
            return false;
        page->boost_db[f] = drive.boost_db - page->subject->gain_db;
        for (size_t l = 0; l < page->subject->radiation->drivers; l++)
            page->drivers_db[l][f] =
                db_from_gain(cabs(drive.weights[l] * page->subject->radiation->layout[l].gain)) -
                page->subject->gain_db;
        for (size_t i = 0; i < CUT_POINTS; i++)
            page->map_db[i][f] = levels_db[i];
    }
    return true;
}

static void draw_cut(const Page *page, size_t cut, const char *title, double zero_deg) {
    Series series[2 * PLOT_MAX_FREQUENCIES];
    const size_t count = page->frequency_count;
    char labels[PLOT_MAX_FREQUENCIES][32];
    for (size_t f = 0; f < page->frequency_count; f++) {
        snprintf(labels[f], sizeof labels[f], "%g Hz", page->frequencies_hz[f]);
        series[f] = (Series){labels[f], CUT_POINTS, page->angles_deg, .y = page->cuts_db[cut][f]};
        series[count + f] = (Series){f == 0 ? "unequal" : NULL,     CUT_POINTS,    page->angles_deg,
                                     page->unequal_cuts_db[cut][f], SERIES_DASHED, f + 1};
    }
    polar_draw(figure_panel(page->figure, cut),
               &(Polar){title, page->subject->tolerance_db > 0 ? 2 * count : count, series,
                        page->rim_db - RANGE_DB, page->rim_db, zero_deg});
}

// Seen from a side of the beam, at a slant to the room's axes.
static bool draw_balloon(const Page *page) {
    char title[64];
    snprintf(title, sizeof title, "In the room, at %g Hz", balloon_frequency_hz(page));
    const double aim_deg = vector_azimuth_deg(page->cuts[HORIZONTAL_CUT][CUT_POINTS / 2]);
    const double eye_deg = 90 * round((aim_deg - 75 - 30) / 90) + 30;
    return balloon_draw(figure_panel(page->figure, BALLOON),
                        &(Balloon){title, BALLOON_ROWS, BALLOON_COLUMNS, page->mesh, page->mesh_db,
                                   page->rim_db - RANGE_DB, page->rim_db, eye_deg, 20});
}

static void draw_boost(const Page *page, Axis frequency) {
    const double limit_db = page->subject->max_boost_db;
    const double ends_hz[] = {frequency.minimum, frequency.maximum},
                 ends_db[] = {limit_db, limit_db};
    const size_t drivers = page->subject->radiation->drivers;
    Series series[MAX_BEAM_DRIVERS + 2];
    for (size_t l = 0; l < drivers; l++)
        series[l] = (Series){l == 0 ? "each driver" : NULL, SWEEP_POINTS, page->sweep_hz,
                             page->drivers_db[l], .colour = PALE_BLUE};
    series[drivers] =
        (Series){"all together", SWEEP_POINTS, page->sweep_hz, page->boost_db, .colour = BLUE};
    series[drivers + 1] = (Series){"limit", 2, ends_hz, ends_db, SERIES_DASHED, ORANGE};
    const Axis level = {"Gain (dB)", 10 * floor(fmin(limit_db - 40, -35) / 10), limit_db + 5,
                        .tick_step = 10};
    chart_draw(figure_panel(page->figure, BOOST),
               &(Chart){frequency, level, drivers + 2, series, .title = "Boost"});
}

static void draw_sweep(const Page *page) {
    const double *hz = page->sweep_hz;
    const Axis frequency = {"Frequency (Hz)", hz[0], hz[SWEEP_POINTS - 1], .logarithmic = true};
    colour_map_draw(
        figure_panel(page->figure, MAP),
        &(ColourMap){
            .chart = {frequency,
                      {"Angle to the left of the axis (°)", -180, 180, .tick_step = 60},
                      .title = "Level over angle and frequency"},
            .columns = SWEEP_POINTS,
            .rows = CUT_POINTS,
            .values = (const double *)page->map_db,
            .scale = {"Level (dB)", page->rim_db - RANGE_DB, page->rim_db, .tick_step = 10}});
    char unequal[64];
    snprintf(unequal, sizeof unequal, "drivers unequal by %g dB", page->subject->tolerance_db);
    const Series directivity[] = {
        {"directivity index", SWEEP_POINTS, hz, .y = page->directivity_db},
        {"level on the axis", SWEEP_POINTS, hz, .y = page->map_db[CUT_POINTS / 2]},
        {unequal, SWEEP_POINTS, hz, page->unequal_directivity_db, SERIES_DASHED, BLUE},
    };
    chart_draw(figure_panel(page->figure, DIRECTIVITY),
               &(Chart){frequency,
                        {.label = "dB"},
                        page->subject->tolerance_db > 0 ? 3 : 2,
                        directivity,
                        .title = "Directivity"});
    draw_boost(page, frequency);
}

static bool draw_page(Page *page, const PlotRequest *request) {
    choose_frequencies(page, request);
    choose_directions(page);
    if (!compute_cuts(page) || !compute_sweep(page))
        return false;
    draw_cut(page, HORIZONTAL_CUT, "From above the beam", 90);
    draw_cut(page, VERTICAL_CUT, "From its side", 0);
    draw_sweep(page);
    return draw_balloon(page);
}

static bool write_page(const PatternSubject *subject, const PlotRequest *request, Error *error) {
    Page *page = calloc(1, sizeof *page);
    if (!page)
        return error_no_memory(error);
    page->subject = subject;
    page->figure = figure_create(subject->title, 3, 2, 420, 370);
    const bool done = page->figure && draw_page(page, request)
                          ? figure_write(page->figure, request->path, error)
                          : error_no_memory(error);
    figure_destroy(page->figure);
    free(page);
    return done;
}

// One input to each driver, or NULL without memory.
static FilterMatrix *mix_responses(const Section *section, const Section *array,
                                   const FilterMatrix *responses, const double *input_gains) {
    FilterMatrix *mixed = filter_matrix_create(
        1, array_geometry(array)->count, filter_matrix_longest_taps(responses), section->rate_hz);
    for (size_t input = 0; mixed && input < section->inputs.count; input++)
        for (size_t driver = 0; driver < mixed->outputs; driver++) {
            const Filter *path = filter_matrix_path(responses, input, driver);
            if (path->samples)
                lanes_add_scaled(mixed->paths[driver].samples, path->samples,
                                 (float)input_gains[input], path->taps);
        }
    return mixed;
}

static double key_number(const Section *section, const char *key) {
    return param_group_find(section->params->group, key)->number;
}

bool pattern_figure_write(Section *section, const double *input_gains, const char *what,
                          const PlotRequest *request, Error *error) {
    Section *array =
        section_named_by(section, &section->params[STEERED_ARRAY], &array_section, error);
    const Mixer *mixer = array ? array_mixer(array, error) : NULL;
    FilterMatrix *responses = mixer ? section_responses(section, error) : NULL;
    if (!responses)
        return false;
    const bool silent = filter_matrix_longest_taps(responses) == 0;
    FilterMatrix *filters = mix_responses(section, array, responses, input_gains);
    filter_matrix_destroy(responses);

    const Radiation *radiation = mixer_radiation(mixer);
    const Param *params = section->params;
    char title[256];
    snprintf(title, sizeof title, "%.60s: %s at azimuth %g°, elevation %g°, from %zu drivers (%s)",
             section->name, what, params[STEERED_AZIMUTH].number, params[STEERED_ELEVATION].number,
             layout_live_count(radiation->layout, radiation->drivers),
             radiation->measured ? "measured responses" : "sphere model");
    bool done = false;
    if (silent)
        error_write(error, "%s is silent, so there is nothing to plot; unmute it and its array",
                    section->name);
    else if (!filters)
        error_no_memory(error);
    else
        done = write_page(
            &(PatternSubject){title, radiation, filters->paths,
                              steered_frame(params, section_turn(section)),
                              key_number(section, "gain_db") + key_number(array, "gain_db"),
                              key_number(section, "max_boost_db"), array_shown_tolerance_db(array),
                              array_calibration(array)},
            request, error);
    filter_matrix_destroy(filters);
    return done;
}
