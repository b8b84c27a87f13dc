// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/room/room_keys.h"

#include <stdio.h>
#include <stdlib.h>

static const char *axis_names(size_t dimensions) {
    return dimensions == 3 ? "x y z" : "x y";
}

Vector room_keys_point(const Param *key, size_t dimensions, size_t index) {
    const double *numbers = key->numbers + index * dimensions;
    return (Vector){numbers[0], numbers[1], dimensions == 3 ? numbers[2] : 0};
}

bool room_keys_read_shoebox(const Param *size, const Param *reflection, const Param *max_order,
                            size_t dimensions, Shoebox *shoebox, Error *error) {
    const size_t walls = 2 * dimensions;
    if (size->count != dimensions)
        return param_error(size, error, "has %zu numbers; give the room's extent as %s",
                           size->count, axis_names(dimensions));
    if (reflection->count != 1 && reflection->count != walls)
        return param_error(reflection, error,
                           "has %zu numbers; give one for all walls, or %zu: back, front, right, "
                           "left%s",
                           reflection->count, walls, dimensions == 3 ? ", floor, ceiling" : "");
    *shoebox = (Shoebox){.size_m = room_keys_point(size, dimensions, 0),
                         .max_order = (int)max_order->number};
    if (dimensions == 2)
        shoebox->size_m.z = 1;
    for (size_t wall = 0; wall < walls; wall++)
        shoebox->reflection[wall] = reflection->numbers[wall % reflection->count];
    return true;
}

static void format_point(char *text, size_t capacity, Vector point_m, size_t dimensions) {
    if (dimensions == 3)
        snprintf(text, capacity, "%g %g %g", point_m.x, point_m.y, point_m.z);
    else
        snprintf(text, capacity, "%g %g", point_m.x, point_m.y);
}

bool room_keys_check_inside(const Shoebox *shoebox, size_t dimensions, Vector point_m,
                            const char *what, Error *error) {
    if (shoebox_contains(shoebox, point_m))
        return true;
    char point[64], size[64];
    format_point(point, sizeof point, point_m, dimensions);
    format_point(size, sizeof size, shoebox->size_m, dimensions);
    return error_set(error,
                     "%s at %s is outside the room; places count from a corner, and go up to the "
                     "room's size, %s",
                     what, point, size);
}

bool room_keys_check_points(const Param *key, size_t dimensions, const Shoebox *shoebox,
                            Error *error) {
    if (key->count % dimensions)
        return param_error(key, error, "has %zu numbers; give each place as %s", key->count,
                           axis_names(dimensions));
    if (key->count / dimensions > MAX_CHANNELS)
        return param_error(key, error, "has over %d places", MAX_CHANNELS);
    for (size_t i = 0; i < key->count / dimensions; i++)
        if (!room_keys_check_inside(shoebox, dimensions, room_keys_point(key, dimensions, i),
                                    "the place", error))
            return param_blame(key, error);
    return true;
}

Microphone *room_keys_read_microphones(const Param *places, const Param *aims, size_t dimensions,
                                       const Shoebox *shoebox, Error *error) {
    const size_t count = places->count / dimensions, angles = dimensions - 1;
    if (!room_keys_check_points(places, dimensions, shoebox, error))
        return NULL;
    if (aims->count && aims->count != count * angles) {
        param_error(aims, error, "has %zu numbers; give %s for each of the %zu microphones",
                    aims->count, angles == 2 ? "an azimuth and an elevation" : "an azimuth", count);
        return NULL;
    }
    Microphone *microphones = calloc(count + 1, sizeof *microphones);
    if (!microphones) {
        error_no_memory(error);
        return NULL;
    }
    for (size_t i = 0; i < count; i++) {
        microphones[i].position_m = room_keys_point(places, dimensions, i);
        if (aims->count)
            microphones[i].aim = vector_from_angles(aims->numbers[i * angles],
                                                    angles == 2 ? aims->numbers[2 * i + 1] : 0);
    }
    return microphones;
}

json_t *room_point_json(Vector point_m, size_t dimensions) {
    return dimensions == 3 ? json_pack("[fff]", point_m.x, point_m.y, point_m.z)
                           : json_pack("[ff]", point_m.x, point_m.y);
}
