// SPDX-License-Identifier: GPL-3.0-or-later
// The page of chart.h: its panels, text and colours, and the files it is saved as.
#include "engine/tools/plot/chart.h"

#include "config/files/atomic_file.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <cairo-svg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const double MARGIN = 12, TITLE_HEIGHT = 34, USUAL_TEXT_SIZE = 12;
static const double PNG_SCALE = 1.5; // keeps small text crisp on dense screens
static const double PNG_LARGEST_SIDE = 16000;

struct Figure {
    cairo_surface_t *recording;
    cairo_t *cairo;
    size_t columns;
    double width, height, panels_top, panel_width, panel_height;
};

Figure *figure_create(const char *title, size_t columns, size_t rows, double panel_width,
                      double panel_height) {
    Figure *const figure = malloc(sizeof *figure);
    if (!figure)
        return NULL;
    const double panels_top = title ? TITLE_HEIGHT : 0;
    *figure = (Figure){.columns = max_size(columns, 1),
                       .width = (double)max_size(columns, 1) * panel_width,
                       .height = (double)max_size(rows, 1) * panel_height + panels_top,
                       .panels_top = panels_top,
                       .panel_width = panel_width,
                       .panel_height = panel_height};
    const cairo_rectangle_t extents = {0, 0, figure->width, figure->height};
    figure->recording = cairo_recording_surface_create(CAIRO_CONTENT_COLOR_ALPHA, &extents);
    figure->cairo = cairo_create(figure->recording);

    // Unhinted text has the same width at every scale, and so in both formats.
    cairo_font_options_t *const options = cairo_font_options_create();
    cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
    cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_NONE);
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(figure->cairo, options);
    cairo_font_options_destroy(options);
    cairo_set_line_join(figure->cairo, CAIRO_LINE_JOIN_ROUND);

    const Panel page = {figure->cairo, 0, 0, figure->width, figure->height};
    panel_set_colour(page, COLOUR_PAPER);
    cairo_paint(figure->cairo);
    panel_set_colour(page, COLOUR_INK);
    if (title)
        panel_text(page, MARGIN, MARGIN, title, (TextStyle){.size = 16, .bold = true});
    return figure;
}

void figure_destroy(Figure *figure) {
    if (!figure)
        return;
    cairo_destroy(figure->cairo);
    cairo_surface_destroy(figure->recording);
    free(figure);
}

Panel figure_panel(const Figure *figure, size_t index) {
    const size_t column = index % figure->columns, row = index / figure->columns;
    return (Panel){figure->cairo, (double)column * figure->panel_width + MARGIN,
                   (double)row * figure->panel_height + figure->panels_top + MARGIN,
                   figure->panel_width - 2 * MARGIN, figure->panel_height - 2 * MARGIN};
}

static bool has_extension(const char *path, const char *extension) {
    const char *const dot = strrchr(path, '.');
    return dot && strcasecmp(dot, extension) == 0;
}

bool figure_check_path(const char *path, Error *error) {
    return has_extension(path, ".png") || has_extension(path, ".svg") ||
           error_set(error, "%s: a picture's name must end in .png or .svg", path);
}

static cairo_status_t append_bytes(void *stream, const unsigned char *data, unsigned bytes) {
    return fwrite(data, 1, bytes, stream) == bytes ? CAIRO_STATUS_SUCCESS : CAIRO_STATUS_NO_MEMORY;
}

static cairo_status_t replay(const Figure *figure, cairo_surface_t *surface, double scale) {
    cairo_t *const cairo = cairo_create(surface);
    cairo_scale(cairo, scale, scale);
    cairo_set_source_surface(cairo, figure->recording, 0, 0);
    cairo_paint(cairo);
    const cairo_status_t status = cairo_status(cairo);
    cairo_destroy(cairo);
    return status;
}

static cairo_status_t encode_png(const Figure *figure, FILE *stream) {
    const double scale = fmin(PNG_SCALE, PNG_LARGEST_SIDE / fmax(figure->width, figure->height));
    cairo_surface_t *const image = cairo_image_surface_create(
        CAIRO_FORMAT_RGB24, (int)(figure->width * scale), (int)(figure->height * scale));
    cairo_status_t status = replay(figure, image, scale);
    if (!status)
        status = cairo_surface_write_to_png_stream(image, append_bytes, stream);
    cairo_surface_destroy(image);
    return status;
}

static cairo_status_t encode_svg(const Figure *figure, FILE *stream) {
    cairo_surface_t *const surface =
        cairo_svg_surface_create_for_stream(append_bytes, stream, figure->width, figure->height);
    cairo_svg_surface_set_document_unit(surface, CAIRO_SVG_UNIT_PX);
    cairo_status_t status = replay(figure, surface, 1);
    cairo_surface_finish(surface);
    if (!status)
        status = cairo_surface_status(surface);
    cairo_surface_destroy(surface);
    return status;
}

bool figure_write(const Figure *figure, const char *path, Error *error) {
    if (!figure_check_path(path, error))
        return false;
    char *data = NULL;
    size_t bytes = 0;
    FILE *const stream = open_memstream(&data, &bytes);
    if (!stream)
        return error_no_memory(error);
    cairo_status_t status = cairo_status(figure->cairo);
    if (!status)
        status =
            has_extension(path, ".png") ? encode_png(figure, stream) : encode_svg(figure, stream);
    if (fclose(stream) != 0)
        status = CAIRO_STATUS_NO_MEMORY;
    const bool written =
        status ? error_set(error, "%s: cannot draw it: %s", path, cairo_status_to_string(status))
               : atomic_file_write(path, data, bytes, error);
    free(data);
    return written;
}

static Colour colour_from_hex(unsigned hex) {
    return (Colour){(hex >> 16) / 255.0, (hex >> 8 & 0xff) / 255.0, (hex & 0xff) / 255.0};
}

Colour palette_colour(size_t index) {
    static const unsigned palette[] = {0x1f6fc4, 0xe0601a, 0x159a6c, 0xb8408f, 0xd9a400,
                                       0x3db1e0, 0x6b4fbb, 0x8a5a35, 0x7d9a1e, 0x606770};
    return colour_from_hex(palette[index % COUNT_OF(palette)]);
}

Colour scale_colour(double share, bool diverging) {
    enum { STOPS = 7 };
    static const unsigned stops[2][STOPS] = {
        {0x0b0a2e, 0x3b1a78, 0x80288a, 0xc73f6e, 0xf2733f, 0xfbb845, 0xfdf6b8},
        {0x123f8c, 0x3b7fc4, 0x9cc7e6, 0xf8f8f6, 0xf5b496, 0xd65c47, 0x8c1522}};
    const double place = clamp(share, 0, 1) * (STOPS - 1);
    const size_t below = min_size((size_t)place, STOPS - 2);
    const Colour a = colour_from_hex(stops[diverging][below]);
    const Colour b = colour_from_hex(stops[diverging][below + 1]);
    const double mix = place - (double)below;
    return (Colour){a.red + mix * (b.red - a.red), a.green + mix * (b.green - a.green),
                    a.blue + mix * (b.blue - a.blue)};
}

void panel_set_colour(Panel panel, Colour colour) {
    cairo_set_source_rgb(panel.cairo, colour.red, colour.green, colour.blue);
}

// Cairo gives up on the whole drawing at text that is not UTF-8, as a file's name may be.
static void make_printable(const char *text, char *printable, size_t capacity) {
    snprintf(printable, capacity, "%s", text);
    cairo_font_face_t *const probe =
        cairo_toy_font_face_create(printable, CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_NORMAL);
    if (cairo_font_face_status(probe))
        for (char *letter = printable; *letter; letter++)
            if (*letter & 0x80)
                *letter = '?';
    cairo_font_face_destroy(probe);
}

static double select_font(Panel panel, TextStyle style) {
    const double size = style.size > 0 ? style.size : USUAL_TEXT_SIZE;
    cairo_select_font_face(panel.cairo, "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL,
                           style.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(panel.cairo, size);
    return size;
}

double panel_text_width(Panel panel, const char *text, TextStyle style) {
    char printable[512];
    make_printable(text, printable, sizeof printable);
    select_font(panel, style);
    cairo_text_extents_t extents;
    cairo_text_extents(panel.cairo, printable, &extents);
    return extents.x_advance;
}

void panel_text(Panel panel, double x, double y, const char *text, TextStyle style) {
    char printable[512];
    make_printable(text, printable, sizeof printable);
    const double width = panel_text_width(panel, printable, style);
    const double capital_height = 0.73 * select_font(panel, style);
    cairo_save(panel.cairo);
    cairo_translate(panel.cairo, x, y);
    if (style.upright)
        cairo_rotate(panel.cairo, -M_PI / 2);
    cairo_move_to(panel.cairo, -style.across * width, (1 - style.down) * capital_height);
    cairo_show_text(panel.cairo, printable);
    cairo_new_path(panel.cairo);
    cairo_restore(panel.cairo);
}

Panel panel_title(Panel panel, const char *title) {
    if (!title)
        return panel;
    const double height = 20;
    panel_set_colour(panel, COLOUR_INK);
    panel_text(panel, panel.left, panel.top, title, (TextStyle){.size = 13, .bold = true});
    panel.top += height;
    panel.height -= height;
    return panel;
}
