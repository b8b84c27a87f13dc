// SPDX-License-Identifier: GPL-3.0-or-later
// Keys that [room] and [mover] share: the walls, and lists of places. Control thread only.
#pragma once

#include "control/param.h"
#include "dsp/acoustics/microphone.h"

#include <jansson.h>

#define ROOM_MAX_SIZE_M 200
#define ROOM_MAX_ORDER 1000

// `dimensions` is 3, or 2 for a plane room, which lies at z = 0.
bool room_keys_read_shoebox(const Param *size, const Param *reflection, const Param *max_order,
                            size_t dimensions, Shoebox *shoebox, Error *error);

// Checks that the key lists whole points, all in the room.
bool room_keys_check_points(const Param *key, size_t dimensions, const Shoebox *shoebox,
                            Error *error);
Vector room_keys_point(const Param *key, size_t dimensions, size_t index);

// The same for one point, which the error calls `what`.
bool room_keys_check_inside(const Shoebox *shoebox, size_t dimensions, Vector point_m,
                            const char *what, Error *error);

// [places->count / dimensions]. Release with free.
Microphone *room_keys_read_microphones(const Param *places, const Param *aims, size_t dimensions,
                                       const Shoebox *shoebox, Error *error);

// A new reference.
json_t *room_point_json(Vector point_m, size_t dimensions);
