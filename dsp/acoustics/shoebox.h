// SPDX-License-Identifier: GPL-3.0-or-later
// The image sources of a rectangular room (Allen and Berkley). Nothing here allocates: any thread.
#pragma once

#include "dsp/math/rotation.h"

#include <stdbool.h>
#include <stddef.h>

enum { WALL_BACK, WALL_FRONT, WALL_RIGHT, WALL_LEFT, WALL_FLOOR, WALL_CEILING, WALL_COUNT };

// Spans 0 to size_m on each axis. With no reflection from floor and ceiling, it is a plane room.
typedef struct {
    Vector size_m;
    double reflection[WALL_COUNT]; // of pressure, -1 to 1; at x = 0, x = size, y = 0, and so on
    int max_order;                 // the most reflections on one path
} Shoebox;

// One path from a source to a receiver.
typedef struct {
    double distance_m;
    double wall_gain; // the product of the reflection coefficients on the way
    int order;
    Vector departure; // of unit length: where the source sends it
    Vector arrival;   // of unit length: where the receiver hears it from
} Image;

typedef void ImageVisitor(const Image *image, void *context);

// Visits each path with nearest_m <= distance < farthest_m, but for those that the walls have
// weakened by over 120 dB. Both points must be in the room.
void shoebox_visit_images(const Shoebox *room, Vector source_m, Vector receiver_m, double nearest_m,
                          double farthest_m, ImageVisitor *visit, void *context);

bool shoebox_contains(const Shoebox *room, Vector point_m);

// No path is as long as this, whatever its ends.
double shoebox_longest_path_m(const Shoebox *room);

// An estimate, from above, of how many paths are shorter than this.
double shoebox_image_count(const Shoebox *room, double farthest_m);

// How far sound travels while the energy still to come falls by 60 dB; at most `limit_m`. Paths
// that graze the walls meet fewer of them, so this is longer than Eyring's formula gives.
double shoebox_decay_distance_m(const Shoebox *room, double limit_m);
