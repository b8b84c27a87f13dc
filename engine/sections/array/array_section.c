// SPDX-License-Identifier: GPL-3.0-or-later
// [array]: where the drivers are and how they are wired. It plays what its beams feed it.
#include "config/audio/array_file.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "engine/sections/array/array.h"
#include "engine/sections/array/mixer.h"

#include <stdlib.h>
#include <string.h>

static const char *const shapes[] = {[SHAPE_ICOSAHEDRON] = "icosahedron",
                                     [SHAPE_DODECAHEDRON] = "dodecahedron",
                                     [SHAPE_LINE] = "line",
                                     [SHAPE_CUSTOM] = "custom",
                                     NULL};

static const ParamSpec params[ARRAY_PARAM_COUNT] = {
    [ARRAY_SHAPE] = {"shape", PARAM_CHOICE, .choices = shapes, .required = true,
                     .help = "20 or 12 drivers on the faces of a solid, a line along y that faces "
                             "the front, or a sphere with the directions in 'drivers'"},
    [ARRAY_RADIUS] = {"radius", PARAM_NUMBER, .unit = "m", 0.005, 2, "0.07",
                      .help = "From the sphere's centre to its drivers"},
    [ARRAY_DRIVER_DIAMETER] = {"driver_diameter", PARAM_NUMBER, .unit = "m", 0.001, 1, "0.025",
                               .help = "Of each driver's diaphragm"},
    [ARRAY_OUTPUTS] = {"outputs", PARAM_CHANNELS,
                       .help = "The output of each driver in turn; by default from 1 on"},
    [ARRAY_DRIVERS] = {"drivers", PARAM_PATHS,
                       .help = "A table with each custom driver's azimuth and elevation"},
    [ARRAY_COUNT] = {"count", PARAM_INTEGER, .minimum = 1, MAX_CHANNELS,
                     .help = "How many drivers a line has"},
    [ARRAY_SPACING] = {"spacing", PARAM_NUMBER, .unit = "m", 0.001, 10,
                       .help = "From one driver of a line to the next"},
    [ARRAY_TRIM_DB] = {"trim_db", PARAM_NUMBERS, .unit = "dB", -40, 12,
                       .help = "A gain for each driver, which evens out their levels"},
    [ARRAY_TRIM_MS] = {"trim_ms", PARAM_NUMBERS, .unit = "ms", 0, 50,
                       .help = "A delay for each driver, which evens out their timing"},
    [ARRAY_INVERTED] = {"inverted", PARAM_CHANNELS,
                        .help = "Drivers, by number, whose polarity is to be reversed"},
    [ARRAY_DEAD] = {"dead", PARAM_CHANNELS,
                    .help = "Drivers, by number, that get silence; the rest make up for them"},
    [ARRAY_RESPONSES] = {"responses", PARAM_PATHS,
                         .help = "Measured responses to design from, in place of the sphere model: "
                                 "a SOFA file, or sound files with 'directions'"},
    [ARRAY_DIRECTIONS] = {"directions", PARAM_PATHS,
                          .help = "A table with the azimuth and elevation of each measurement"},
};

typedef struct {
    ArrayGeometry geometry;
    Radiation *radiation; // with `mixer`: NULL until a beam needs them
    Mixer *mixer;
} Array;

const ArrayGeometry *array_geometry(const Section *array) {
    return &((const Array *)array->state)->geometry;
}

static bool find_radiation(Section *section, Error *error) {
    Array *array = section->state;
    const ArrayGeometry *geometry = &array->geometry;
    const Param *responses = &section->params[ARRAY_RESPONSES];
    const Param *directions = &section->params[ARRAY_DIRECTIONS];
    if (geometry->count > MAX_BEAM_DRIVERS)
        return error_set(error, "[array %s] has %zu drivers; beams are designed for at most %d",
                         section->name, geometry->count, MAX_BEAM_DRIVERS);
    if (directions->count > 1)
        return param_error(directions, error, "give one file, with a row for each measurement");
    const MeasurementSource source = {(const char *const *)responses->paths, responses->count,
                                      directions->count ? directions->paths[0] : NULL,
                                      geometry->count};
    ArrayMeasurement measurement = {0};
    const bool measured = responses->count > 0;
    if (!measured || array_measurement_read(&source, &measurement, error))
        array->radiation =
            radiation_create(geometry->drivers, geometry->count, &geometry->sphere,
                             section->rate_hz, measured ? &measurement : NULL, error);
    array_measurement_release(&measurement);
    return array->radiation || (measured && param_blame(responses, error));
}

Mixer *array_mixer(Section *section, Error *error) {
    Array *array = section->state;
    if (array->geometry.shape == SHAPE_LINE)
        return error_null(error,
                          "[array %s] is a line, and this needs a sphere; a line plays [focus]",
                          section->name);
    if (!array->radiation && !find_radiation(section, error))
        return NULL;
    if (!array->mixer && !(array->mixer = mixer_create(section, array->radiation)))
        error_no_memory(error);
    return array->mixer;
}

static bool create(Section *section, Error *error) {
    Array *array = section->state = calloc(1, sizeof *array);
    if (!array)
        return error_no_memory(error);
    if (!geometry_read(section, &array->geometry, error))
        return false;
    section->outputs = array->geometry.outputs;
    return section->params[ARRAY_RESPONSES].count == 0 || find_radiation(section, error);
}

static bool complete(Section *section, Error *error) {
    Array *array = section->state;
    return !array->mixer || mixer_complete(array->mixer, error);
}

static void destroy(Section *section) {
    Array *array = section->state;
    mixer_destroy(array->mixer);
    radiation_destroy(array->radiation);
    free(array->geometry.drivers);
    free(array);
}

static void process(Section *section, const Block *block) {
    Array *array = section->state;
    if (array->mixer)
        mixer_process(array->mixer, block->outputs);
}

// Without the last digits' noise, and never -0.
static double tidy(double value) {
    return round(value * 1e9) / 1e9 + 0.0;
}

static void describe(const Section *section, json_t *description) {
    const Array *array = section->state;
    const ArrayGeometry *geometry = &array->geometry;
    json_t *directions = json_array(), *positions = json_array(), *dead = json_array();
    for (size_t i = 0; i < geometry->count; i++) {
        const ArrayDriver *driver = &geometry->drivers[i];
        const Vector at = driver->position_m;
        json_array_append_new(directions,
                              json_pack("[ff]", tidy(vector_azimuth_deg(driver->direction)),
                                        tidy(vector_elevation_deg(driver->direction))));
        json_array_append_new(positions, json_pack("[fff]", tidy(at.x), tidy(at.y), tidy(at.z)));
        if (driver->dead)
            json_array_append_new(dead, json_integer((json_int_t)i + 1));
    }
    json_object_update_new(description,
                           json_pack("{ss so so so}", "shape", shapes[geometry->shape], "drivers",
                                     directions, "positions", positions, "dead", dead));
    if (geometry->shape == SHAPE_LINE)
        json_object_set_new(description, "spacing", json_real(geometry->spacing_m));
    else
        json_object_update_new(
            description,
            json_pack("{sf sb sI}", "radius", geometry->sphere.radius_m, "measured",
                      section->params[ARRAY_RESPONSES].count > 0, "filter_banks",
                      (json_int_t)(array->mixer ? mixer_bank_count(array->mixer) : 0)));
}

const SectionType array_section = {
    .name = "array",
    .help = "A loudspeaker array: its shape, wiring and trims",
    .params = params,
    .param_count = ARRAY_PARAM_COUNT,
    .kind = KIND_ARRAY,
    .create = create,
    .complete = complete,
    .destroy = destroy,
    .describe = describe,
    .process = process,
};
