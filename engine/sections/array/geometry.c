// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/array/geometry.h"

#include "config/audio/array_file.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <stdlib.h>

static const char *shape_name(const Param *params) {
    return params[ARRAY_SHAPE].spec->choices[(size_t)params[ARRAY_SHAPE].number];
}

// A key that another shape needs is more likely a slip than something to pass over.
static bool check_keys_of_shape(const Param *params, ArrayShape shape, Error *error) {
    const bool line = shape == SHAPE_LINE, custom = shape == SHAPE_CUSTOM;
    const struct {
        size_t key;
        bool belongs, needed;
    } rules[] = {
        {ARRAY_DRIVERS, custom, custom},    {ARRAY_COUNT, line, line},
        {ARRAY_SPACING, line, line},        {ARRAY_RADIUS, !line, false},
        {ARRAY_RESPONSES, !line, false},    {ARRAY_DIRECTIONS, !line, false},
        {ARRAY_TOLERANCE_DB, !line, false}, {ARRAY_CALIBRATION, !line, false},
    };
    for (size_t i = 0; i < COUNT_OF(rules); i++) {
        const Param *param = &params[rules[i].key];
        const bool given = param->written && *param->written;
        if (given && !rules[i].belongs)
            return param_error(param, error,
                               "the shape '%s' has no use for it; remove it, or change the shape",
                               shape_name(params));
        if (!given && rules[i].needed)
            return param_error(&params[ARRAY_SHAPE], error, "'%s' needs the key '%s'. %s",
                               shape_name(params), param->spec->name, param->spec->help);
    }
    if (params[ARRAY_DIRECTIONS].count > 0 && params[ARRAY_RESPONSES].count == 0)
        return param_error(&params[ARRAY_DIRECTIONS], error,
                           "it goes with 'responses'; the drivers' own directions go in 'drivers'");
    return true;
}

static ArrayDriver place_driver(const ArrayGeometry *geometry, const Vector *custom, size_t index) {
    if (geometry->shape == SHAPE_LINE) {
        const double from_centre = (double)index - (double)(geometry->count - 1) / 2;
        return (ArrayDriver){{0, from_centre * geometry->spacing_m, 0}, {1, 0, 0}, .gain = 1};
    }
    const Vector direction = custom                                 ? custom[index]
                             : geometry->shape == SHAPE_ICOSAHEDRON ? icosahedron_face(index)
                                                                    : dodecahedron_face(index);
    return (ArrayDriver){vector_scale(direction, geometry->sphere.radius_m), direction, .gain = 1};
}

static bool place_drivers(const Param *params, ArrayGeometry *geometry, Error *error) {
    const size_t counts[] = {[SHAPE_ICOSAHEDRON] = ICOSAHEDRON_FACES,
                             [SHAPE_DODECAHEDRON] = DODECAHEDRON_FACES,
                             [SHAPE_LINE] = (size_t)params[ARRAY_COUNT].number,
                             [SHAPE_CUSTOM] = 0};
    geometry->count = counts[geometry->shape];
    Vector *custom = NULL;
    const Param *table = &params[ARRAY_DRIVERS];
    if (geometry->shape == SHAPE_CUSTOM) {
        if (table->count != 1)
            return param_error(table, error, "give one file, with a row for each driver");
        if (!(custom = directions_file_read(table->paths[0], true, &geometry->count, error)))
            return param_blame(table, error);
    }
    if (geometry->count > MAX_CHANNELS) {
        free(custom);
        return param_error(table, error, "it has %zu drivers; at most %d can play", geometry->count,
                           MAX_CHANNELS);
    }
    geometry->drivers = calloc(geometry->count + 1, sizeof *geometry->drivers);
    for (size_t i = 0; geometry->drivers && i < geometry->count; i++)
        geometry->drivers[i] = place_driver(geometry, custom, i);
    free(custom);
    return geometry->drivers || error_no_memory(error);
}

static bool check_one_each(const Param *list, size_t drivers, Error *error) {
    return list->count == 0 || list->count == drivers ||
           param_error(list, error,
                       "it lists %zu, and the array has %zu drivers; give one for each",
                       list->count, drivers);
}

static bool check_driver_numbers(const Param *list, size_t drivers, Error *error) {
    for (size_t i = 0; i < list->count; i++)
        if (list->numbers[i] > (double)drivers)
            return param_error(list, error,
                               "there is no driver %g; they count from 1 to %zu, whatever their "
                               "outputs",
                               list->numbers[i], drivers);
    return true;
}

static bool apply_trims(const Param *params, ArrayGeometry *geometry, Error *error) {
    const Param *levels = &params[ARRAY_TRIM_DB], *delays = &params[ARRAY_TRIM_MS];
    if (!check_one_each(levels, geometry->count, error) ||
        !check_one_each(delays, geometry->count, error) ||
        !check_driver_numbers(&params[ARRAY_INVERTED], geometry->count, error) ||
        !check_driver_numbers(&params[ARRAY_DEAD], geometry->count, error))
        return false;
    ArrayDriver *drivers = geometry->drivers;
    for (size_t i = 0; i < levels->count; i++)
        drivers[i].gain = gain_from_db(levels->numbers[i]);
    for (size_t i = 0; i < delays->count; i++)
        drivers[i].delay_s = delays->numbers[i] / 1000;
    const ChannelList inverted = param_channels(&params[ARRAY_INVERTED]);
    for (size_t i = 0; i < inverted.count; i++)
        drivers[inverted.index[i]].gain = -fabs(drivers[inverted.index[i]].gain);
    const ChannelList dead = param_channels(&params[ARRAY_DEAD]);
    for (size_t i = 0; i < dead.count; i++) {
        drivers[dead.index[i]].dead = true;
        drivers[dead.index[i]].gain = 0;
    }
    return layout_live_count(drivers, geometry->count) > 0 ||
           param_error(&params[ARRAY_DEAD], error, "no driver is left; list only the dead ones");
}

static bool wire(const Param *outputs, ArrayGeometry *geometry, Error *error) {
    if (!check_one_each(outputs, geometry->count, error))
        return false;
    geometry->outputs = param_channels_or_first(outputs, geometry->count);
    for (size_t i = 0; i < geometry->count; i++)
        for (size_t earlier = 0; earlier < i; earlier++)
            if (geometry->outputs.index[earlier] == geometry->outputs.index[i])
                return param_error(outputs, error,
                                   "drivers %zu and %zu are both on output %d; give each its own",
                                   earlier + 1, i + 1, geometry->outputs.index[i] + 1);
    return true;
}

bool geometry_read(const Section *array, ArrayGeometry *geometry, Error *error) {
    const Param *params = array->params;
    *geometry = (ArrayGeometry){
        .shape = (ArrayShape)params[ARRAY_SHAPE].number,
        .sphere = {params[ARRAY_RADIUS].number, params[ARRAY_DRIVER_DIAMETER].number,
                   array->speed_of_sound_m_s},
        .spacing_m = params[ARRAY_SPACING].number,
    };
    if (!check_keys_of_shape(params, geometry->shape, error))
        return false;
    const Sphere *sphere = &geometry->sphere;
    if (geometry->shape != SHAPE_LINE && sphere->driver_diameter_m >= 2 * sphere->radius_m)
        return param_error(&params[ARRAY_DRIVER_DIAMETER], error,
                           "a driver of %g m does not fit on a sphere of radius %g m; both are in "
                           "metres",
                           sphere->driver_diameter_m, sphere->radius_m);
    return place_drivers(params, geometry, error) && apply_trims(params, geometry, error) &&
           wire(&params[ARRAY_OUTPUTS], geometry, error);
}
