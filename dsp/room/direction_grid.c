// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/room/direction_grid.h"

#include <math.h>
#include <stdlib.h>

void direction_grid_fill(DirectionGrid *grid) {
    unsigned char count = 0;
    for (int x = -GRID_STEPS; x <= GRID_STEPS; x++) {
        for (int y = abs(x) - GRID_STEPS; y <= GRID_STEPS - abs(x); y++) {
            const int height = GRID_STEPS - abs(x) - abs(y);
            for (int below = 0; below <= (height > 0); below++) {
                const Vector point = {x, y, below ? -height : height};
                grid->directions[count] = vector_scale(point, 1 / vector_length(point));
                grid->index[x + GRID_STEPS][y + GRID_STEPS][below] = count++;
            }
        }
    }
}

size_t direction_grid_snap(const DirectionGrid *grid, Vector direction) {
    const double scale = GRID_STEPS / (fabs(direction.x) + fabs(direction.y) + fabs(direction.z));
    double rest[3] = {scale * fabs(direction.x), scale * fabs(direction.y),
                      scale * fabs(direction.z)};
    int steps[3], steps_left = GRID_STEPS;
    for (int axis = 0; axis < 3; axis++) {
        steps[axis] = (int)rest[axis];
        rest[axis] -= steps[axis];
        steps_left -= steps[axis];
    }
    // What rounding down left over goes to the largest remainders.
    for (; steps_left > 0; steps_left--) {
        const int larger = rest[1] > rest[0], largest = rest[2] > rest[larger] ? 2 : larger;
        steps[largest]++;
        rest[largest] = -1;
    }
    const int x = direction.x < 0 ? -steps[0] : steps[0];
    const int y = direction.y < 0 ? -steps[1] : steps[1];
    return grid->index[x + GRID_STEPS][y + GRID_STEPS][direction.z < 0 && steps[2] > 0];
}
