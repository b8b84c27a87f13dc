// SPDX-License-Identifier: GPL-3.0-or-later
// 66 directions about 25 degrees apart, which a mirror in any wall maps onto one another: the whole
// points of the octahedron |x| + |y| + |z| = 4. Any thread.
#pragma once

#include "dsp/math/rotation.h"

#include <stddef.h>

enum { GRID_STEPS = 4, GRID_DIRECTIONS = 4 * GRID_STEPS * GRID_STEPS + 2 };

typedef struct {
    Vector directions[GRID_DIRECTIONS];                             // of unit length
    unsigned char index[2 * GRID_STEPS + 1][2 * GRID_STEPS + 1][2]; // by x, y, and z < 0
} DirectionGrid;

void direction_grid_fill(DirectionGrid *grid);

// The index of a direction near this one.
size_t direction_grid_snap(const DirectionGrid *grid, Vector direction);
