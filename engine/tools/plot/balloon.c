// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/plot/balloon.h"

#include "dsp/math/units.h"

#include <stdlib.h>

enum { CORNERS = 4, AXIS_PIECES = 40, AXES = 3 };

static const double AXIS_LENGTH = 1.12; // of the rim
static const char *const AXIS_NAMES[AXES] = {"front", "left", "up"};

// A face of the mesh, or a piece of an axis from the first corner to the second. Corners are in the
// eye's frame: x toward it, y to the right, z up.
typedef struct {
    Vector corners[CORNERS];
    double depth, share;
    bool is_axis;
    const char *label; // at an axis's end, or NULL
} Piece;

typedef struct {
    Panel panel;
    Quaternion to_eye;
    double x, y, scale;
} Camera;

static double share_at(const Balloon *balloon, size_t point) {
    const double range_db = balloon->rim_db - balloon->centre_db;
    return clamp((balloon->levels_db[point] - balloon->centre_db) / range_db, 0, 1);
}

static Piece face_at(const Balloon *balloon, const Camera *camera, size_t row, size_t column) {
    const size_t width = balloon->columns, next = (column + 1) % width;
    const size_t points[CORNERS] = {row * width + column, row * width + next,
                                    (row + 1) * width + next, (row + 1) * width + column};
    Piece face = {0};
    for (size_t i = 0; i < CORNERS; i++) {
        const double share = share_at(balloon, points[i]);
        face.corners[i] =
            vector_scale(quaternion_rotate(camera->to_eye, balloon->directions[points[i]]), share);
        face.depth += face.corners[i].x / CORNERS;
        face.share += share / CORNERS;
    }
    return face;
}

static Vector axis_end(const Camera *camera, size_t axis, double length) {
    return quaternion_rotate(camera->to_eye,
                             vector_scale((Vector){axis == 0, axis == 1, axis == 2}, length));
}

static int further_first(const void *a, const void *b) {
    const double first = ((const Piece *)a)->depth, second = ((const Piece *)b)->depth;
    return (first > second) - (first < second);
}

static Colour lit_colour(const Piece *face) {
    const Vector light = {0.8, -0.36, 0.48};
    const Vector normal = vector_cross(vector_subtract(face->corners[2], face->corners[0]),
                                       vector_subtract(face->corners[3], face->corners[1]));
    const double shade =
        0.5 + 0.5 * fabs(vector_dot(normal, light)) / (vector_length(normal) + 1e-12);
    const Colour colour = scale_colour(face->share, false);
    return (Colour){colour.red * shade, colour.green * shade, colour.blue * shade};
}

static void draw_label(const Camera *camera, Vector end, const char *label) {
    const double beyond = camera->scale + 14 / fmax(hypot(end.y, end.z), 0.1);
    panel_set_colour(camera->panel, COLOUR_INK);
    panel_text(camera->panel, camera->x + beyond * end.y, camera->y - beyond * end.z, label,
               (TextStyle){.size = 11, .across = 0.5, .down = 0.5});
    cairo_new_path(camera->panel.cairo);
}

static void draw_piece(const Camera *camera, const Piece *piece) {
    cairo_t *cairo = camera->panel.cairo;
    for (size_t i = 0; i < (piece->is_axis ? 2 : CORNERS); i++)
        cairo_line_to(cairo, camera->x + camera->scale * piece->corners[i].y,
                      camera->y - camera->scale * piece->corners[i].z);
    cairo_close_path(cairo);
    panel_set_colour(camera->panel, piece->is_axis ? COLOUR_MUTED : lit_colour(piece));
    cairo_fill_preserve(cairo);
    cairo_stroke(cairo); // hides the seams between faces
    if (piece->label)
        draw_label(camera, piece->corners[1], piece->label);
}

bool balloon_draw(Panel panel, const Balloon *balloon) {
    const size_t faces = (balloon->rows - 1) * balloon->columns, count = faces + AXES * AXIS_PIECES;
    Piece *pieces = calloc(count, sizeof *pieces);
    if (!pieces)
        return false;
    const Axis scale = {"Level (dB)", balloon->centre_db, balloon->rim_db, .tick_step = 10};
    panel = panel_colour_bar(panel_title(panel, balloon->title), scale, false);
    const Attitude eye = {balloon->eye_azimuth_deg, balloon->eye_elevation_deg, 0};
    const Camera camera = {panel, quaternion_inverse(quaternion_from_attitude(eye)),
                           panel.left + panel.width / 2, panel.top + panel.height / 2 + 10,
                           (fmin(panel.width, panel.height) / 2 - 10) / AXIS_LENGTH};
    for (size_t face = 0; face < faces; face++)
        pieces[face] = face_at(balloon, &camera, face / balloon->columns, face % balloon->columns);
    for (size_t i = 0; i < AXES * AXIS_PIECES; i++) {
        const double step = AXIS_LENGTH / AXIS_PIECES, start = step * (double)(i % AXIS_PIECES);
        const Vector from = axis_end(&camera, i / AXIS_PIECES, start);
        pieces[faces + i] =
            (Piece){{from, axis_end(&camera, i / AXIS_PIECES, start + step)},
                    from.x,
                    .is_axis = true,
                    .label = (i + 1) % AXIS_PIECES ? NULL : AXIS_NAMES[i / AXIS_PIECES]};
    }
    qsort(pieces, count, sizeof *pieces, further_first);

    cairo_save(panel.cairo);
    cairo_new_path(panel.cairo);
    cairo_set_line_width(panel.cairo, 0.8);
    cairo_set_line_join(panel.cairo, CAIRO_LINE_JOIN_ROUND);
    for (size_t i = 0; i < count; i++)
        draw_piece(&camera, &pieces[i]);
    cairo_restore(panel.cairo);
    free(pieces);
    return true;
}
