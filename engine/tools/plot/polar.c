// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/plot/polar.h"

#include "dsp/math/units.h"

#include <stdio.h>
#include <stdlib.h>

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

void polar_draw(Panel panel, const Polar *polar) {
    panel = panel_legend(panel_title(panel, polar->title), polar->series, polar->series_count);
    const Dial dial = {panel, polar, panel.left + panel.width / 2, panel.top + panel.height / 2,
                       fmin(panel.width, panel.height) / 2 - LABEL_ROOM};
    cairo_save(panel.cairo);
    draw_grid(&dial);
    cairo_set_line_width(panel.cairo, 1.6);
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
        panel_set_colour(panel, palette_colour(series->colour ? series->colour - 1 : i));
        cairo_stroke(panel.cairo);
    }
    draw_labels(&dial);
    cairo_restore(panel.cairo);
}
