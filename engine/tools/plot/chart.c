// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/plot/chart.h"

#include "dsp/math/units.h"
#include "engine/tools/plot/axis.h"

#include <stdint.h>

static const double TICK_TEXT_SIZE = 11, X_LABEL_PITCH = 52, Y_LABEL_PITCH = 28;

double chart_frame_x(const ChartFrame *frame, double x) {
    return frame->area.left + frame->area.width * axis_share(&frame->x, x);
}

double chart_frame_y(const ChartFrame *frame, double y) {
    return frame->area.top + frame->area.height * (1 - axis_share(&frame->y, y));
}

static void draw_line(Panel panel, double from_x, double from_y, double to_x, double to_y) {
    cairo_move_to(panel.cairo, from_x, from_y);
    cairo_line_to(panel.cairo, to_x, to_y);
    cairo_stroke(panel.cairo);
}

static void draw_outline(Panel area) {
    panel_set_colour(area, COLOUR_MUTED);
    cairo_set_line_width(area.cairo, 0.8);
    cairo_rectangle(area.cairo, area.left, area.top, area.width, area.height);
    cairo_stroke(area.cairo);
}

// Series

static bool has_markers(const Series *series) {
    return series->style == SERIES_MARKERS || series->style == SERIES_LINE_AND_MARKERS;
}

static void select_pen(Panel panel, const Series *series, size_t place) {
    static const double dashes[] = {5, 3};
    panel_set_colour(panel, palette_colour(series->colour ? series->colour - 1 : place));
    cairo_set_line_width(panel.cairo, series->count > 2000 ? 1 : 1.6);
    cairo_set_dash(panel.cairo, dashes, series->style == SERIES_DASHED ? 2 : 0, 0);
}

static void draw_marker(Panel panel, double x, double y) {
    cairo_new_path(panel.cairo);
    cairo_arc(panel.cairo, x, y, 3.2, 0, 2 * M_PI);
    cairo_fill(panel.cairo);
}

static bool locate_point(const ChartFrame *frame, const Series *series, size_t index, double *x,
                         double *y) {
    const double farthest = 1e5; // cairo's coordinates are fixed-point
    *x = chart_frame_x(frame, series->x[index]);
    *y = chart_frame_y(frame, series->y[index]);
    const bool drawable = isfinite(*x) && isfinite(*y);
    *x = clamp(*x, -farthest, farthest);
    *y = clamp(*y, -farthest, farthest);
    return drawable;
}

// Points that share half a pixel's width become one upright stroke, so that long signals draw fast.
static void draw_curve(const ChartFrame *frame, const Series *series) {
    cairo_t *const cairo = frame->area.cairo;
    for (size_t i = 0; i < series->count;) {
        double x, y, next_x, next_y;
        if (!locate_point(frame, series, i++, &x, &y)) {
            cairo_new_sub_path(cairo);
            continue;
        }
        cairo_line_to(cairo, x, y);
        const size_t first_merged = i;
        double low = y, high = y;
        for (; i < series->count && locate_point(frame, series, i, &next_x, &next_y) &&
               fabs(next_x - x) < 0.5;
             i++) {
            y = next_y;
            low = fmin(low, y);
            high = fmax(high, y);
        }
        if (i > first_merged) {
            cairo_line_to(cairo, x, low);
            cairo_line_to(cairo, x, high);
            cairo_line_to(cairo, x, y);
        }
    }
    cairo_stroke(cairo);
}

static void draw_markers(const ChartFrame *frame, const Series *series) {
    const Panel area = frame->area;
    double x, y;
    for (size_t i = 0; i < series->count; i++)
        if (locate_point(frame, series, i, &x, &y) &&
            fabs(x - area.left - area.width / 2) < area.width / 2 + 1 &&
            fabs(y - area.top - area.height / 2) < area.height / 2 + 1)
            draw_marker(area, x, y);
}

static void draw_series(const ChartFrame *frame, const Chart *chart) {
    const Panel area = frame->area;
    for (size_t i = 0; i < chart->series_count; i++) {
        const Series *const series = &chart->series[i];
        cairo_save(area.cairo);
        select_pen(area, series, i);
        if (has_markers(series))
            draw_markers(frame, series);
        cairo_rectangle(area.cairo, area.left, area.top, area.width, area.height);
        cairo_clip(area.cairo);
        if (series->style != SERIES_MARKERS)
            draw_curve(frame, series);
        cairo_restore(area.cairo);
    }
}

Panel panel_legend(Panel panel, const Series *series, size_t count) {
    const double row_height = 17, sample_width = 20, gap = 14;
    const TextStyle style = {.size = TICK_TEXT_SIZE, .down = 0.5};
    double x = panel.left, height = 0;
    for (size_t i = 0; i < count; i++) {
        if (!series[i].label)
            continue;
        const double width = sample_width + 5 + panel_text_width(panel, series[i].label, style);
        if (height == 0 || x + width > panel.left + panel.width) {
            if (height > panel.height / 3)
                break;
            x = panel.left;
            height += row_height;
        }
        const double y = panel.top + height - row_height + 5;
        cairo_save(panel.cairo);
        select_pen(panel, &series[i], i);
        if (series[i].style != SERIES_MARKERS)
            draw_line(panel, x, y, x + sample_width, y);
        if (has_markers(&series[i]))
            draw_marker(panel, x + sample_width / 2, y);
        cairo_restore(panel.cairo);
        panel_set_colour(panel, COLOUR_INK);
        panel_text(panel, x + sample_width + 5, y, series[i].label, style);
        x += width + gap;
    }
    panel.top += height;
    panel.height -= height;
    return panel;
}

// Axes

static Axis fit_axis(const Chart *chart, bool vertical) {
    const Axis axis = vertical ? chart->y : chart->x;
    double lowest = INFINITY, highest = -INFINITY;
    for (size_t s = 0; s < chart->series_count; s++)
        for (size_t i = 0; i < chart->series[s].count; i++) {
            const double value = vertical ? chart->series[s].y[i] : chart->series[s].x[i];
            if (isfinite(value) && (value > 0 || !axis.logarithmic)) {
                lowest = fmin(lowest, value);
                highest = fmax(highest, value);
            }
        }
    return axis_settle(axis, lowest, highest, vertical);
}

static double widest_label(Panel panel, const Ticks *ticks) {
    const TextStyle style = {.size = TICK_TEXT_SIZE};
    double widest = 0;
    for (size_t i = 0; i < ticks->count; i++)
        widest = fmax(widest, panel_text_width(panel, ticks->labels[i], style));
    return widest;
}

static ChartFrame lay_out(Panel panel, const Chart *chart) {
    ChartFrame frame = {panel, fit_axis(chart, false), fit_axis(chart, true)};
    Panel *const area = &frame.area;
    area->top += 4;
    area->height -= chart->x.label ? 40 : 22;
    const Ticks ticks = axis_ticks(&frame.y, area->height / Y_LABEL_PITCH);
    const double left_margin = fmax(widest_label(panel, &ticks), 24) + (chart->y.label ? 26 : 8);
    area->left += left_margin;
    area->width -= left_margin + 8;
    if (chart->equal_scales) {
        const double aspect =
            fabs((frame.x.maximum - frame.x.minimum) / (frame.y.maximum - frame.y.minimum));
        area->width = fmin(area->width, area->height * aspect);
        area->height = area->width / aspect;
    }
    return frame;
}

static void select_tick_pen(Panel area, const char *label, bool grid) {
    const Colour faint = {0.95, 0.955, 0.965};
    panel_set_colour(area, !grid ? COLOUR_MUTED : *label ? COLOUR_GRID : faint);
    cairo_set_line_width(area.cairo, 0.8);
}

static void draw_x_axis(const ChartFrame *frame, bool grid) {
    const Panel area = frame->area;
    const double bottom = area.top + area.height;
    const Ticks ticks = axis_ticks(&frame->x, area.width / X_LABEL_PITCH);
    for (size_t i = 0; i < ticks.count; i++) {
        const double x = chart_frame_x(frame, ticks.values[i]);
        select_tick_pen(area, ticks.labels[i], grid);
        draw_line(area, x, bottom, x, grid ? area.top : bottom + 3);
        panel_set_colour(area, COLOUR_MUTED);
        panel_text(area, x, bottom + 7, ticks.labels[i],
                   (TextStyle){.size = TICK_TEXT_SIZE, .across = 0.5});
    }
    panel_set_colour(area, COLOUR_INK);
    if (frame->x.label)
        panel_text(area, area.left + area.width / 2, bottom + 25, frame->x.label,
                   (TextStyle){.across = 0.5});
}

static void draw_y_axis(const ChartFrame *frame, double label_left, bool grid) {
    const Panel area = frame->area;
    const Ticks ticks = axis_ticks(&frame->y, area.height / Y_LABEL_PITCH);
    for (size_t i = 0; i < ticks.count; i++) {
        const double y = chart_frame_y(frame, ticks.values[i]);
        select_tick_pen(area, ticks.labels[i], grid);
        draw_line(area, area.left, y, area.left + (grid ? area.width : -3), y);
        panel_set_colour(area, COLOUR_MUTED);
        panel_text(area, area.left - 6, y, ticks.labels[i],
                   (TextStyle){.size = TICK_TEXT_SIZE, .across = 1, .down = 0.5});
    }
    panel_set_colour(area, COLOUR_INK);
    if (frame->y.label)
        panel_text(area, label_left, area.top + area.height / 2, frame->y.label,
                   (TextStyle){.across = 0.5, .upright = true});
}

ChartFrame chart_draw(Panel panel, const Chart *chart) {
    panel = panel_legend(panel_title(panel, chart->title), chart->series, chart->series_count);
    const ChartFrame frame = lay_out(panel, chart);
    draw_x_axis(&frame, true);
    draw_y_axis(&frame, panel.left, true);
    draw_outline(frame.area);
    draw_series(&frame, chart);
    return frame;
}

// Colour maps

static uint32_t cell_pixel(const ColourMap *map, const Axis *scale, double value) {
    const Colour colour =
        isfinite(value) ? scale_colour(axis_share(scale, value), map->diverging) : COLOUR_GRID;
    return (uint32_t)lround(255 * colour.red) << 16 | (uint32_t)lround(255 * colour.green) << 8 |
           (uint32_t)lround(255 * colour.blue);
}

static void draw_cells(Panel area, const ColourMap *map, const Axis *scale) {
    cairo_surface_t *const image =
        cairo_image_surface_create(CAIRO_FORMAT_RGB24, (int)map->columns, (int)map->rows);
    uint32_t *const pixels = (void *)cairo_image_surface_get_data(image);
    const size_t stride = (size_t)cairo_image_surface_get_stride(image) / sizeof *pixels;
    for (size_t row = 0; pixels && row < map->rows; row++)
        for (size_t column = 0; column < map->columns; column++)
            pixels[(map->rows - 1 - row) * stride + column] =
                cell_pixel(map, scale, map->values[row * map->columns + column]);
    cairo_surface_mark_dirty(image);

    cairo_save(area.cairo);
    cairo_rectangle(area.cairo, area.left, area.top, area.width, area.height);
    cairo_translate(area.cairo, area.left, area.top);
    cairo_scale(area.cairo, area.width / fmax((double)map->columns - 1, 0.5),
                area.height / fmax((double)map->rows - 1, 0.5));
    cairo_set_source_surface(area.cairo, image, -0.5, -0.5);
    cairo_pattern_set_extend(cairo_get_source(area.cairo), CAIRO_EXTEND_PAD);
    cairo_fill(area.cairo);
    cairo_restore(area.cairo);
    cairo_surface_destroy(image);
}

static const double COLOUR_BAR_ROOM = 72;

Panel panel_colour_bar(Panel panel, Axis scale, bool diverging) {
    enum { STEPS = 49 };
    double shares[STEPS];
    for (size_t i = 0; i < STEPS; i++)
        shares[i] = (double)i / (STEPS - 1);
    panel.width -= COLOUR_BAR_ROOM;
    const Panel bar = {panel.cairo, panel.left + panel.width + 10, panel.top, 12, panel.height};
    draw_cells(bar,
               &(ColourMap){.columns = 1, .rows = STEPS, .values = shares, .diverging = diverging},
               &(Axis){.maximum = 1});
    draw_outline(bar);

    const ChartFrame frame = {.area = bar, .y = axis_settle(scale, 0, 1, false)};
    const Ticks ticks = axis_ticks(&frame.y, bar.height / Y_LABEL_PITCH);
    const double labels_left = bar.left + bar.width + 5;
    for (size_t i = 0; i < ticks.count; i++)
        panel_text(bar, labels_left, chart_frame_y(&frame, ticks.values[i]), ticks.labels[i],
                   (TextStyle){.size = TICK_TEXT_SIZE, .down = 0.5});
    panel_set_colour(bar, COLOUR_INK);
    if (scale.label)
        panel_text(bar, labels_left + widest_label(bar, &ticks) + 6, bar.top + bar.height / 2,
                   scale.label, (TextStyle){.across = 0.5, .upright = true});
    return panel;
}

static Axis fit_scale(const ColourMap *map) {
    double lowest = INFINITY, highest = -INFINITY;
    for (size_t i = 0; i < map->columns * map->rows; i++)
        if (isfinite(map->values[i])) {
            lowest = fmin(lowest, map->diverging ? -fabs(map->values[i]) : map->values[i]);
            highest = fmax(highest, map->diverging ? fabs(map->values[i]) : map->values[i]);
        }
    return axis_settle(map->scale, lowest, highest, true);
}

ChartFrame colour_map_draw(Panel panel, const ColourMap *map) {
    const Chart *const chart = &map->chart;
    panel = panel_legend(panel_title(panel, chart->title), chart->series, chart->series_count);
    panel.width -= COLOUR_BAR_ROOM - 8;
    const ChartFrame frame = lay_out(panel, chart);
    const Axis scale = fit_scale(map);
    draw_cells(frame.area, map, &scale);
    draw_x_axis(&frame, false);
    draw_y_axis(&frame, panel.left, false);
    draw_outline(frame.area);
    draw_series(&frame, chart);
    Panel with_bar = frame.area;
    with_bar.width += COLOUR_BAR_ROOM;
    panel_colour_bar(with_bar, scale, map->diverging);
    return frame;
}
