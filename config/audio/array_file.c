// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/array_file.h"

#include "config/audio/filter_file.h"
#include "config/files/user_path.h"
#include "config/sofa/sofa_file.h"
#include "config/text/table_file.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

enum { MAX_DIRECTIONS = 20000 };

static bool convert_rows(const char *path, const Table *table, bool distinct, Vector *directions,
                         Error *error) {
    if (table->rows == 0 || table->rows > MAX_DIRECTIONS)
        return error_set(error, "%s: it has %zu rows of azimuth and elevation; give 1 to %d", path,
                         table->rows, MAX_DIRECTIONS);
    for (size_t row = 0; row < table->rows; row++) {
        const double *angles_deg = &table->numbers[row * table->columns];
        if (fabs(angles_deg[1]) > 90 + 1e-6)
            return error_set(error,
                             "%s:%zu: an elevation of %g is not within -90 to 90; the columns are "
                             "azimuth, then elevation, in degrees up from the horizon",
                             path, table->line_numbers[row], angles_deg[1]);
        directions[row] = vector_from_angles(angles_deg[0], angles_deg[1]);
        for (size_t earlier = 0; distinct && earlier < row; earlier++)
            if (vector_dot(directions[earlier], directions[row]) > 1 - 1e-9)
                return error_set(error,
                                 "%s:%zu: the same direction as on line %zu; give each driver its "
                                 "own",
                                 path, table->line_numbers[row], table->line_numbers[earlier]);
    }
    return true;
}

Vector *directions_file_read(const char *path, bool distinct, size_t *count, Error *error) {
    static const char *const columns[] = {"azimuth", "elevation", NULL};
    Table *table = table_file_read(path, columns, 2, error);
    if (!table)
        return NULL;
    *count = table->rows;
    Vector *directions = calloc(table->rows + 1, sizeof *directions);
    if (!(directions ? convert_rows(path, table, distinct, directions, error)
                     : error_no_memory(error))) {
        free(directions);
        directions = NULL;
    }
    table_destroy(table);
    return directions;
}

// From paths stored as [driver][direction] to [direction][driver].
static bool transpose(FilterMatrix **responses, size_t drivers, Error *error) {
    FilterMatrix *given = *responses;
    const size_t directions = given->inputs * given->outputs / drivers;
    FilterMatrix *turned = filter_matrix_create(directions, drivers, 0, given->rate_hz);
    if (!turned)
        return error_no_memory(error);
    for (size_t path = 0; path < directions * drivers; path++) {
        *filter_matrix_path(turned, path % directions, path / directions) = given->paths[path];
        given->paths[path] = (Filter){0};
    }
    filter_matrix_destroy(given);
    *responses = turned;
    return true;
}

static bool take_directions(const char *path, const Vector *positions_m,
                            ArrayMeasurement *measurement, Error *error) {
    const size_t count = measurement->responses->inputs;
    if (count > MAX_DIRECTIONS)
        return error_set(error, "%s: it has %zu directions; keep at most %d", path, count,
                         MAX_DIRECTIONS);
    measurement->directions = calloc(count, sizeof *measurement->directions);
    if (!measurement->directions)
        return error_no_memory(error);
    for (size_t q = 0; q < count; q++) {
        const double distance_m = vector_length(positions_m[q]);
        if (!isnormal(distance_m))
            return error_set(error,
                             "%s: position %zu is at the centre, so it has no direction; give "
                             "positions from the array's centre",
                             path, q + 1);
        measurement->directions[q] = vector_scale(positions_m[q], 1 / distance_m);
    }
    return true;
}

// The microphone is either moved from one measurement to the next, or is many receivers.
static bool arrange_sofa(const char *path, SofaSet *set, size_t drivers,
                         ArrayMeasurement *measurement, Error *error) {
    const size_t measurements = set->responses->inputs;
    measurement->responses = set->responses;
    set->responses = NULL;
    if (set->receivers * set->emitters == drivers && measurements > 1)
        return take_directions(path, set->source_positions_m, measurement, error);
    if (measurements * set->emitters == drivers)
        return transpose(&measurement->responses, drivers, error) &&
               take_directions(path, set->receiver_positions_m, measurement, error);
    return error_set(error,
                     "%s: it has %zu measurements, %zu receivers and %zu emitters, and the array "
                     "has %zu drivers; one of the three must count the drivers",
                     path, measurements, set->receivers, set->emitters, drivers);
}

static bool read_sofa(const MeasurementSource *source, ArrayMeasurement *measurement,
                      Error *error) {
    if (source->path_count > 1 || source->directions_path)
        return error_set(error, "a SOFA file holds the directions and all the drivers; give that "
                                "one file, and no 'directions'");
    SofaSet *set = sofa_file_read(source->paths[0], 0, error);
    const bool done =
        set && arrange_sofa(source->paths[0], set, source->drivers, measurement, error);
    sofa_set_destroy(set);
    return done;
}

static bool read_sounds(const MeasurementSource *source, ArrayMeasurement *measurement,
                        Error *error) {
    if (!source->directions_path)
        return error_set(error, "sound files need a table of azimuth and elevation, a row for each "
                                "response; add 'directions = FILE.csv'");
    size_t count = 0;
    measurement->directions = directions_file_read(source->directions_path, false, &count, error);
    if (!measurement->directions)
        return false;
    const size_t files = source->path_count, drivers = source->drivers;
    const bool by_driver = files == drivers && files != count;
    if (files != 1 && files != count && !by_driver)
        return error_set(error,
                         "%zu files, for %zu drivers and %zu directions; give one file in all, one "
                         "per driver or one per direction",
                         files, drivers, count);
    const FilterRequest request = {.inputs = by_driver ? drivers : count,
                                   .outputs = by_driver ? count : drivers};
    measurement->responses = filter_file_read(source->paths, files, &request, error);
    if (!measurement->responses)
        return error_prefix(error, "for %zu drivers in the %zu directions of %s: ", drivers, count,
                            source->directions_path);
    return !by_driver || transpose(&measurement->responses, drivers, error);
}

bool array_measurement_read(const MeasurementSource *source, ArrayMeasurement *measurement,
                            Error *error) {
    *measurement = (ArrayMeasurement){0};
    return strcasecmp(path_extension(source->paths[0]), "sofa") == 0
               ? read_sofa(source, measurement, error)
               : read_sounds(source, measurement, error);
}

void array_measurement_release(ArrayMeasurement *measurement) {
    filter_matrix_destroy(measurement->responses);
    free(measurement->directions);
}
