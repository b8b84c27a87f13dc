// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/array_file.h"

#include "config/audio/filter_file.h"
#include "config/files/user_path.h"
#include "config/foreign/layout_file.h"
#include "config/sofa/sofa_file.h"
#include "dsp/base/log.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum { MAX_DIRECTIONS = 20000 };
#define SAME_DISTANCE 0.02

static const char *place_word(const LayoutFile *layout) {
    return layout->has_lines ? "on line" : "loudspeaker";
}

static bool check_distinct(const char *path, const LayoutFile *layout, Error *error) {
    for (const LayoutPoint *point = layout->points; point < layout->points + layout->count; point++)
        for (const LayoutPoint *earlier = layout->points; earlier < point; earlier++)
            if (vector_dot(earlier->direction, point->direction) > 1 - 1e-9)
                return error_set(error,
                                 "%s%s%zu: the same direction as %s %zu; give each driver its own",
                                 path, layout->has_lines ? ":" : ", loudspeaker ", point->line,
                                 place_word(layout), earlier->line);
    return true;
}

static bool check_layout(const char *path, const LayoutFile *layout, bool drivers, Error *error) {
    if (layout->count == 0 || layout->count > MAX_DIRECTIONS)
        return error_set(error, "%s: it has %zu directions; give 1 to %d", path, layout->count,
                         MAX_DIRECTIONS);
    if (layout->may_be_radians)
        return error_set(error,
                         "%s: in degrees, all its directions would lie within 7 degrees of one "
                         "another, so they seem to be radians; say which with a header such as "
                         "azimuth (rad), elevation (rad)",
                         path);
    return !drivers || check_distinct(path, layout, error);
}

// The drivers take the array's outputs one after another, whatever the file's numbers.
static void notice_other_outputs(const char *path, const LayoutFile *layout) {
    double least = INFINITY, most = 0;
    bool in_order = true;
    for (size_t i = 0; i < layout->count; i++) {
        least = fmin(least, layout->points[i].output);
        most = fmax(most, layout->points[i].output);
        in_order &= layout->points[i].output == layout->points->output + (double)i;
    }
    if (most == 0 || (in_order && least <= 1))
        return;
    char list[600] = "";
    for (size_t i = 0, used = 0; i < layout->count && used < sizeof list; i++)
        used += (size_t)snprintf(list + used, sizeof list - used, "%s%g", i ? ", " : "",
                                 layout->points[i].output + (least == 0));
    notice("%s does not number its channels from 1 to %zu; to wire the drivers by its numbers, "
           "[array] needs outputs = %s",
           path, layout->count, list);
}

static void notice_distances(const char *path, const LayoutFile *layout, bool drivers) {
    double least = INFINITY, most = 0;
    for (size_t i = 0; i < layout->count; i++) {
        least = fmin(least, layout->points[i].radius_m);
        most = fmax(most, layout->points[i].radius_m);
    }
    if (most > (1 + SAME_DISTANCE) * least)
        notice("%s has a radius from %.3g to %.3g m, but only its directions are used", path, least,
               most);
    else if (drivers && most > 0 && fabs(most - 1) > SAME_DISTANCE)
        notice("%s has a radius of %.3g m, but only its directions are used; the sphere's size is "
               "radius in [array]",
               path, most);
}

Vector *directions_file_read(const char *path, bool drivers, size_t *count, Error *error) {
    LayoutFile layout;
    Vector *directions = NULL;
    if (layout_file_read(path, &layout, error) && check_layout(path, &layout, drivers, error) &&
        !(directions = calloc(layout.count + 1, sizeof *directions)))
        error_no_memory(error);
    for (size_t i = 0; directions && i < layout.count; i++)
        directions[i] = layout.points[i].direction;
    if (directions && drivers)
        notice_other_outputs(path, &layout);
    if (directions)
        notice_distances(path, &layout, drivers);
    *count = layout.count;
    free(layout.points);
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
                                   .outputs = by_driver ? count : drivers,
                                   .inputs_are_places = true};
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
