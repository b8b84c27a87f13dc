// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/shoebox.h"

#include "dsp/math/gsl_errors.h"
#include "dsp/math/units.h"

#include <gsl/gsl_pow_int.h>
#include <stdlib.h>

#define NEGLIGIBLE_GAIN 1e-6

// Along one axis, image n lies in the n-th mirrored copy of the room, after |n| reflections.
typedef struct {
    double size_m, source_m, receiver_m;
    const double *reflection; // the low wall, then the high one
} Axis;

typedef struct {
    double offset_m; // from the receiver
    double gain;
    double mirror; // -1 after an odd number of reflections, else 1
    int order;
} AxisImage;

typedef struct {
    int first, last;
} Span;

typedef struct {
    Axis height;
    int max_order;
    double nearest_m2, farthest_m2;
    ImageVisitor *visit;
    void *context;
} Search;

static AxisImage axis_image(const Axis *axis, int n) {
    const int order = abs(n), first_wall = n > 0;
    const bool odd = order % 2;
    const double within_m = odd ? axis->size_m - axis->source_m : axis->source_m;
    const double both_walls = axis->reflection[0] * axis->reflection[1];
    return (AxisImage){.offset_m = n * axis->size_m + within_m - axis->receiver_m,
                       .gain = gsl_pow_int(both_walls, order / 2) *
                               (odd ? axis->reflection[first_wall] : 1),
                       .mirror = odd ? -1 : 1,
                       .order = order};
}

static int axis_max_order(const double *reflection, int max_order) {
    const bool low = reflection[0] != 0, high = reflection[1] != 0;
    return low && high ? max_order : (low || high) && max_order > 0;
}

// The copies of the room that come within this distance of the receiver.
static Span axis_span(const Axis *axis, double reach_m, int max_order) {
    const double limit = axis_max_order(axis->reflection, max_order);
    return (Span){(int)fmax(ceil((axis->receiver_m - reach_m) / axis->size_m) - 1, -limit),
                  (int)fmin(floor((axis->receiver_m + reach_m) / axis->size_m), limit)};
}

static void visit_image(const Search *search, AxisImage x, AxisImage y, AxisImage z) {
    const double squared_m2 =
        x.offset_m * x.offset_m + y.offset_m * y.offset_m + z.offset_m * z.offset_m;
    const double gain = x.gain * y.gain * z.gain;
    if (squared_m2 < search->nearest_m2 || squared_m2 >= search->farthest_m2 ||
        fabs(gain) < NEGLIGIBLE_GAIN)
        return;
    const double distance_m = sqrt(squared_m2);
    const Vector arrival =
        distance_m > 0
            ? (Vector){x.offset_m / distance_m, y.offset_m / distance_m, z.offset_m / distance_m}
            : (Vector){1, 0, 0};
    const Image image = {
        .distance_m = distance_m,
        .wall_gain = gain,
        .order = x.order + y.order + z.order,
        .departure = {-arrival.x * x.mirror, -arrival.y * y.mirror, -arrival.z * z.mirror},
        .arrival = arrival};
    search->visit(&image, search->context);
}

// The images above and below one point of the plan, leaping over those inside the inner sphere.
static void visit_column(const Search *search, AxisImage x, AxisImage y) {
    const double plan_m2 = x.offset_m * x.offset_m + y.offset_m * y.offset_m;
    if (plan_m2 >= search->farthest_m2 || fabs(x.gain * y.gain) < NEGLIGIBLE_GAIN)
        return;
    const int orders_left = search->max_order - x.order - y.order;
    const Axis *height = &search->height;
    const Span outer = axis_span(height, sqrt(search->farthest_m2 - plan_m2), orders_left);
    const Span inner = axis_span(height, sqrt(fmax(search->nearest_m2 - plan_m2, 0)), orders_left);
    for (int n = outer.first; n <= outer.last; n++) {
        if (n > inner.first && n < inner.last)
            n = inner.last;
        visit_image(search, x, y, axis_image(height, n));
    }
}

void shoebox_visit_images(const Shoebox *room, Vector source_m, Vector receiver_m, double nearest_m,
                          double farthest_m, ImageVisitor *visit, void *context) {
    const Axis length = {room->size_m.x, source_m.x, receiver_m.x, &room->reflection[WALL_BACK]};
    const Axis width = {room->size_m.y, source_m.y, receiver_m.y, &room->reflection[WALL_RIGHT]};
    const Search search = {
        .height = {room->size_m.z, source_m.z, receiver_m.z, &room->reflection[WALL_FLOOR]},
        .max_order = room->max_order,
        .nearest_m2 = nearest_m * nearest_m,
        .farthest_m2 = farthest_m * farthest_m,
        .visit = visit,
        .context = context};
    const Span along = axis_span(&length, farthest_m, room->max_order);
    for (int i = along.first; i <= along.last; i++) {
        const AxisImage x = axis_image(&length, i);
        const Span across = axis_span(&width, farthest_m, room->max_order - x.order);
        for (int j = across.first; j <= across.last; j++)
            visit_column(&search, x, axis_image(&width, j));
    }
}

bool shoebox_contains(const Shoebox *room, Vector point_m) {
    return point_m.x >= 0 && point_m.x <= room->size_m.x && point_m.y >= 0 &&
           point_m.y <= room->size_m.y && point_m.z >= 0 && point_m.z <= room->size_m.z;
}

static Vector max_orders(const Shoebox *room) {
    return (Vector){axis_max_order(&room->reflection[WALL_BACK], room->max_order),
                    axis_max_order(&room->reflection[WALL_RIGHT], room->max_order),
                    axis_max_order(&room->reflection[WALL_FLOOR], room->max_order)};
}

double shoebox_longest_path_m(const Shoebox *room) {
    const Vector size = room->size_m, orders = max_orders(room);
    const Vector reach = {orders.x * size.x, orders.y * size.y, orders.z * size.z};
    const double by_axis_m = vector_length(vector_add(reach, size));
    const double by_order_m =
        room->max_order * fmax(size.x, fmax(size.y, size.z)) + vector_length(size);
    return 1.001 * fmin(by_axis_m, by_order_m);
}

double shoebox_image_count(const Shoebox *room, double farthest_m) {
    const Vector size = room->size_m, orders = max_orders(room);
    const double in_box = (2 * fmin(orders.x, ceil(farthest_m / size.x)) + 1) *
                          (2 * fmin(orders.y, ceil(farthest_m / size.y)) + 1) *
                          (2 * fmin(orders.z, ceil(farthest_m / size.z)) + 1);
    const double in_sphere =
        4 * M_PI / 3 * gsl_pow_3(farthest_m + vector_length(size)) / (size.x * size.y * size.z);
    return fmin(in_box, in_sphere);
}

// The energy that arrives from beyond a distance. Images fill space evenly, and in each direction
// their energy falls exponentially, at the rate at which that direction meets walls.
static double energy_beyond(Vector loss_per_m, double distance_m) {
    enum { STEPS = 24 };
    double sum = 0;
    for (int i = 0; i < STEPS; i++) {
        const double z = (i + 0.5) / STEPS, across = sqrt(1 - z * z);
        for (int j = 0; j < STEPS; j++) {
            const double azimuth_rad = (j + 0.5) / STEPS * M_PI / 2;
            const Vector direction = {across * cos(azimuth_rad), across * sin(azimuth_rad), z};
            const double loss = vector_dot(direction, loss_per_m);
            sum += exp(-loss * distance_m) / loss;
        }
    }
    return sum;
}

static double axis_loss_per_m(const double *reflection, double size_m) {
    return -log(clamp(fabs(reflection[0] * reflection[1]), 1e-3, 1 - 1e-9)) / size_m;
}

double shoebox_decay_distance_m(const Shoebox *room, double limit_m) {
    const Vector loss_per_m = {axis_loss_per_m(&room->reflection[WALL_BACK], room->size_m.x),
                               axis_loss_per_m(&room->reflection[WALL_RIGHT], room->size_m.y),
                               axis_loss_per_m(&room->reflection[WALL_FLOOR], room->size_m.z)};
    const double faint = 1e-6 * energy_beyond(loss_per_m, 0);
    double low_m = 0, high_m = fmin(limit_m, shoebox_longest_path_m(room));
    for (int halving = 0; halving < 16; halving++) {
        const double middle_m = (low_m + high_m) / 2;
        if (energy_beyond(loss_per_m, middle_m) > faint)
            low_m = middle_m;
        else
            high_m = middle_m;
    }
    return high_m;
}
