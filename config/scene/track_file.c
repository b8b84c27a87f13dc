// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/scene/track_file.h"

#include "config/text/table_file.h"

#include <stdlib.h>

static bool fill_track(Track *track, const Table *table, const char *path, const SceneRoom *room,
                       Error *error) {
    const Shoebox *shoebox = &room->model.shoebox;
    for (size_t row = 0; row < table->rows; row++) {
        const double *numbers = table->numbers + row * table->columns;
        const TrackPoint point = track->points[row] =
            (TrackPoint){numbers[0], {numbers[1], numbers[2], 0}};
        if (row > 0 && point.time_s <= track->points[row - 1].time_s)
            return error_set(error,
                             "%s:%zu: %g s is not after the row before; give rows of seconds, x, y "
                             "in order of time, and each source its own file",
                             path, table->line_numbers[row], point.time_s);
        if (!room->measured && !shoebox_contains(shoebox, point.position_m))
            return error_set(
                error,
                "%s:%zu: %g %g is outside the room; places count from a corner, and go "
                "up to the room's size, %g %g",
                path, table->line_numbers[row], numbers[1], numbers[2], shoebox->size_m.x,
                shoebox->size_m.y);
    }
    return true;
}

Track *track_file_read(const char *path, const SceneRoom *room, Error *error) {
    static const char *const columns[] = {"seconds", "x", "y", NULL};
    Table *table = table_file_read(path, columns, 3, error);
    if (!table)
        return NULL;
    Track *track = track_create(table->rows);
    if (!(track ? fill_track(track, table, path, room, error) : error_no_memory(error))) {
        free(track);
        track = NULL;
    }
    table_destroy(table);
    return track;
}

Vector *positions_file_read(const char *path, size_t *count, Error *error) {
    static const char *const columns[] = {"x", "y", NULL};
    Table *table = table_file_read(path, columns, 2, error);
    if (!table)
        return NULL;
    Vector *positions_m = calloc(table->rows, sizeof *positions_m);
    if (!positions_m)
        error_no_memory(error);
    for (size_t row = 0; positions_m && row < table->rows; row++) {
        const double *numbers = table->numbers + row * table->columns;
        positions_m[row] = (Vector){numbers[0], numbers[1], 0};
    }
    *count = table->rows;
    table_destroy(table);
    return positions_m;
}
