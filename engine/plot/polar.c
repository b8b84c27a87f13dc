#include "engine/plot/polar.h"

#include "dsp/core/units.h"

#include <stdio.h>
#include <stdlib.h>

enum { SPOKE_STEP_DEG = 30, RING_STEP_DB = 10 };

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

static void label(const Dial *dial, double angle_deg, double distance, const char *text) {
    panel_set_colour(dial->panel, COLOUR_MUTED);
    panel_text(dial->panel, x_at(dial, angle_deg, distance), y_at(dial, angle_deg, distance), text,
               (TextStyle){.size = LABEL_SIZE, .across = 0.5, .down = 0.5});
}

static void draw_grid(const Dial *dial) {
    cairo_t *cairo = dial->panel.cairo;
    char text[32];
    cairo_set_line_width(cairo, 1);
    for (int angle_deg = SPOKE_STEP_DEG - 180; angle_deg <= 180; angle_deg += SPOKE_STEP_DEG) {
        panel_set_colour(dial->panel, COLOUR_GRID);
        cairo_move_to(cairo, dial->x, dial->y);
        cairo_line_to(cairo, x_at(dial, angle_deg, dial->radius),
                      y_at(dial, angle_deg, dial->radius));
        cairo_stroke(cairo);
        snprintf(text, sizeof text, "%s%d°", angle_deg < 0 ? "−" : "", abs(angle_deg));
        label(dial, angle_deg, dial->radius + 0.7 * LABEL_ROOM, text);
    }
    for (long ring = lround(floor(dial->polar->rim_db / RING_STEP_DB));
         (double)(ring * RING_STEP_DB) > dial->polar->centre_db; ring--) {
        const long level_db = ring * RING_STEP_DB;
        panel_set_colour(dial->panel, COLOUR_GRID);
        cairo_new_path(cairo);
        cairo_arc(cairo, dial->x, dial->y, reach(dial, (double)level_db), 0, 2 * M_PI);
        cairo_stroke(cairo);
        snprintf(text, sizeof text, "%s%ld dB", level_db < 0 ? "−" : "", labs(level_db));
        label(dial, 255 - dial->polar->zero_deg, reach(dial, (double)level_db), text);
    }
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
    cairo_restore(panel.cairo);
}
