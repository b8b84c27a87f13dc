// SPDX-License-Identifier: GPL-3.0-or-later
// Figures: a grid of panels, each a chart, a colour map or a drawing of your own, saved as PNG or
// SVG. Lengths are in pixels at 96 per inch, with y downwards. Main thread only.
//
//     Figure *figure = figure_create("Responses", 2, 1, 520, 340);
//     const Series curve = {.label = "left", .count = bins, .x = frequency_hz, .y = level_db};
//     chart_draw(figure_panel(figure, 0), &(Chart){.x = {"Frequency (Hz)", .logarithmic = true},
//                                                  .y = {"Level (dB)"}, 1, &curve});
//     figure_write(figure, "responses.png", error);
#pragma once

#include "dsp/base/error.h"
#include "engine/tools/plot/axis.h"

#include <cairo.h>
#include <stddef.h>

typedef struct Figure Figure;

typedef struct {
    cairo_t *cairo; // belongs to the figure
    double left, top, width, height;
} Panel;

// `title` may be NULL. NULL without memory.
Figure *figure_create(const char *title, size_t columns, size_t rows, double panel_width,
                      double panel_height);
void figure_destroy(Figure *figure);
// Panels count from 0, along each row in turn.
Panel figure_panel(const Figure *figure, size_t index);

// Whether the name ends in .png or .svg: ask before long work.
bool figure_check_path(const char *path, Error *error);
// Whole or not at all.
bool figure_write(const Figure *figure, const char *path, Error *error);

typedef enum { SERIES_LINE, SERIES_DASHED, SERIES_MARKERS, SERIES_LINE_AND_MARKERS } SeriesStyle;

typedef struct {
    const char *label; // for the legend; or NULL
    size_t count;
    const double *x, *y; // [count]; a point that is not finite leaves a gap
    SeriesStyle style;
    size_t colour; // of the palette, from 1; 0 goes by the place in the chart
} Series;

typedef struct {
    Axis x, y;
    size_t series_count;
    const Series *series;
    const char *title; // or NULL
    bool equal_scales; // a unit is as long on x as on y, as on a plan
} Chart;

// Where a chart's data went, for drawing over it.
typedef struct {
    Panel area;
    Axis x, y; // with their ranges settled
} ChartFrame;

ChartFrame chart_draw(Panel panel, const Chart *chart);
double chart_frame_x(const ChartFrame *frame, double x);
double chart_frame_y(const ChartFrame *frame, double y);

typedef struct {
    // Ranges must be given: the first and last columns and rows lie on their ends, and the rest
    // evenly between as the axis is drawn. Series go on top.
    Chart chart;
    size_t columns, rows;
    const double *values; // [row * columns + column], row 0 at y's minimum; not finite: grey
    Axis scale;           // of the colour bar; linear
    bool diverging;       // blue to red, for signed values
} ColourMap;

ChartFrame colour_map_draw(Panel panel, const ColourMap *map);

// For drawings of your own.

typedef struct {
    double red, green, blue; // 0 to 1
} Colour;

#define COLOUR_INK ((Colour){0.13, 0.14, 0.17})
#define COLOUR_MUTED ((Colour){0.42, 0.44, 0.48})
#define COLOUR_GRID ((Colour){0.88, 0.89, 0.91})
#define COLOUR_PAPER ((Colour){1, 1, 1})

Colour palette_colour(size_t index);               // from 0; repeats after ten
Colour scale_colour(double share, bool diverging); // 0 to 1, clamped
void panel_set_colour(Panel panel, Colour colour);

typedef struct {
    double size;         // 0: the usual 12
    double across, down; // the point of the text that is placed: 0, 0 top left; 1, 1 bottom right
    bool bold, upright;  // upright text reads from bottom to top
} TextStyle;

// UTF-8, in the current colour.
void panel_text(Panel panel, double x, double y, const char *text, TextStyle style);
double panel_text_width(Panel panel, const char *text, TextStyle style);

// Each draws along an edge of the panel, and returns the part left over.
Panel panel_title(Panel panel, const char *title);
Panel panel_legend(Panel panel, const Series *series, size_t count);
Panel panel_colour_bar(Panel panel, Axis scale, bool diverging);
