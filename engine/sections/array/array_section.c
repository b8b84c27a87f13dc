// SPDX-License-Identifier: GPL-3.0-or-later
// [array]: where the drivers are and how they are wired. It is the last stage of all that plays
// through it.
#include "config/audio/array_file.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/beam/directivity.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"
#include "engine/core/rig.h"
#include "engine/sections/array/array.h"
#include "engine/sections/array/cone_guard.h"
#include "engine/sections/array/correction.h"
#include "engine/sections/array/crossover.h"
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
    [ARRAY_TOLERANCE_DB] = {"tolerance_db", PARAM_NUMBER, .unit = "dB", 0, 6, "0",
                            .help =
                                "How unequal the drivers are, as an RMS error of gain with as "
                                "large a one of phase; patterns are made best for such drivers"},
    [ARRAY_CALIBRATION] = {"calibration", PARAM_PATHS,
                           .help = "A file from 'hedron calibrate', which makes the drivers equal; "
                                   "this adds 1 ms of delay"},
    [ARRAY_RESPONSES] = {"responses", PARAM_PATHS,
                         .help = "Measured responses to design from, in place of the sphere model: "
                                 "a SOFA file, or sound files with 'directions'"},
    [ARRAY_DIRECTIONS] = {"directions", PARAM_PATHS,
                          .help = "A table with the azimuth and elevation of each measurement"},
    [ARRAY_LOW_CUT] = {"low_cut", PARAM_NUMBER, .unit = "Hz", 0, 1000, "0",
                       .help = "Keeps what is below this from the drivers, by 24 dB an octave; 0 "
                               "passes all"},
    [ARRAY_SUBWOOFER] = {"subwoofer", PARAM_CHANNELS,
                         .help = "The output that gets what is below 'low_cut', in time with the "
                                 "drivers"},
    [ARRAY_SUBWOOFER_TRIM_DB] = {"subwoofer_trim_db", PARAM_NUMBER, .unit = "dB", -60, 20, "0",
                                 .help = "A gain that makes the subwoofer as loud as one driver"},
    [ARRAY_RESONANCE_HZ] = {"resonance_hz", PARAM_NUMBER, .unit = "Hz", 10, 1000,
                            .help = "Of a driver in its enclosure"},
    [ARRAY_RESONANCE_Q] = {"resonance_q", PARAM_NUMBER, .minimum = 0.1, 20, "0.707",
                           .help = "The total Q of a driver in its enclosure"},
    [ARRAY_FULL_SCALE_EXCURSION_MM] = {"full_scale_excursion_mm", PARAM_NUMBER, .unit = "mm", 0.001,
                                       1000,
                                       .help = "A cone's travel from rest at full scale, well "
                                               "below resonance"},
    [ARRAY_MAX_EXCURSION_MM] = {"max_excursion_mm", PARAM_NUMBER, .unit = "mm", 0.001, 100,
                                .help = "The bass is turned down so that no modelled cone travels "
                                        "further from rest; this adds 5 ms of latency"},
    [ARRAY_EXCURSION_DB] = {"excursion_db", PARAM_NUMBER, PARAM_READING, "dB", -120, 0,
                            .help = "The excursion limiter's gain in the lowest bass"},
    [ARRAY_EXCURSION_MM] = {"excursion_mm", PARAM_NUMBER, PARAM_READING, "mm",
                            .help = "The peak travel of the modelled cone that moves most"},
};

typedef struct {
    ArrayGeometry geometry;
    Radiation *radiation; // with `mixer`: NULL until a beam needs them
    Mixer *mixer;
    Crossover *crossover;   // or NULL
    Correction *correction; // or NULL
    ConeGuard *guard;       // or NULL
} Array;

const ArrayGeometry *array_geometry(const Section *array) {
    return &((const Array *)array->state)->geometry;
}

const Calibration *array_calibration(const Section *array) {
    const Correction *correction = ((const Array *)array->state)->correction;
    return correction ? correction_calibration(correction) : NULL;
}

double array_shown_tolerance_db(const Section *array) {
    const Param *keys = array->params;
    if (!keys[ARRAY_TOLERANCE_DB].written && array_calibration(array))
        return array_calibration(array)->tolerance_db;
    return keys[ARRAY_TOLERANCE_DB].written || keys[ARRAY_RESPONSES].count > 0
               ? keys[ARRAY_TOLERANCE_DB].number
               : USUAL_TOLERANCE_DB;
}

double array_subwoofer_hz(const Section *section) {
    const Array *array = section->state;
    return section->port_outputs && !crossover_picks_up(array->crossover)
               ? section->params[ARRAY_LOW_CUT].number
               : 0;
}

static double complex correction_factor(const void *calibration, size_t driver,
                                        double frequency_hz) {
    return calibration_correction(calibration, driver, frequency_hz);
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
    const bool ready = !measured || array_measurement_read(&source, &measurement, error);
    // The responses are those of the raw drivers, whose differences must not be undone twice.
    measurement.factor_context = array_calibration(section);
    measurement.factor = array->correction ? correction_factor : NULL;
    if (ready)
        array->radiation =
            radiation_create(geometry->drivers, geometry->count, &geometry->sphere,
                             section->params[ARRAY_TOLERANCE_DB].number, section->rate_hz,
                             measured ? &measurement : NULL, error);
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

static bool create_bass_stages(Section *section, Error *error) {
    Array *array = section->state;
    const Param *keys = section->params;
    if ((keys[ARRAY_LOW_CUT].number > 0 || keys[ARRAY_SUBWOOFER].count > 0) &&
        !(array->crossover = crossover_create(section, &array->geometry, error)))
        return false;
    if (keys[ARRAY_MAX_EXCURSION_MM].written) {
        if (!(array->guard = cone_guard_create(section, error)))
            return false;
    } else if (keys[ARRAY_FULL_SCALE_EXCURSION_MM].written) {
        notice("[array %s] has no max_excursion_mm, so nothing limits its cones", section->name);
    }
    section->needs_all_outputs = array->guard || section->port_outputs;
    return true;
}

static bool create(Section *section, Error *error) {
    Array *array = section->state = calloc(1, sizeof *array);
    if (!array)
        return error_no_memory(error);
    if (!geometry_read(section, &array->geometry, error))
        return false;
    if (section->params[ARRAY_CALIBRATION].count > 0 &&
        !(array->correction = correction_create(section, &array->geometry, error)))
        return false;
    section->outputs = array->geometry.outputs;
    return create_bass_stages(section, error) &&
           (section->params[ARRAY_RESPONSES].count == 0 || find_radiation(section, error));
}

static bool complete(Section *section, Error *error) {
    Array *array = section->state;
    if (array->mixer && !mixer_complete(array->mixer, error))
        return false;
    if (!array->crossover && !array->correction)
        return true;
    for (size_t i = 0; i < rig_section_count(section->rig); i++) {
        const Section *other = rig_section(section->rig, i);
        if (other->array == section)
            section->tail_frames = max_size(section->tail_frames, other->tail_frames);
    }
    if (array->crossover)
        section->tail_frames += crossover_ring_frames(array->crossover);
    return !array->correction || correction_complete(array->correction, error);
}

static void destroy(Section *section) {
    Array *array = section->state;
    mixer_destroy(array->mixer);
    crossover_destroy(array->crossover);
    correction_destroy(array->correction);
    cone_guard_destroy(array->guard);
    radiation_destroy(array->radiation);
    free(array->geometry.drivers);
    free(array);
}

static void process(Section *section, const Block *block) {
    Array *array = section->state;
    if (array->crossover)
        crossover_pick_up(array->crossover, block->outputs, block->frames);
    if (array->mixer)
        mixer_process(array->mixer, block->outputs);
    // What is not finite would stay in the recursive filters for good.
    const bool filtered = array->crossover || array->correction || array->guard;
    for (size_t i = 0; filtered && i < section->outputs.count; i++)
        samples_sanitise(block->outputs[i], block->frames);
    if (array->crossover)
        crossover_process(array->crossover, block->outputs, block->frames);
    if (array->correction)
        correction_process(array->correction, block->outputs);
    if (array->guard)
        cone_guard_process(array->guard, block);
}

static void poll(Section *section) {
    Array *array = section->state;
    if (array->guard)
        cone_guard_report(array->guard);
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
    if (section->port_outputs)
        json_object_set_new(description, "subwoofer",
                            json_integer(section->outputs.index[geometry->count] + 1));
    if (geometry->shape == SHAPE_LINE)
        json_object_set_new(description, "spacing", json_real(geometry->spacing_m));
    else
        json_object_update_new(
            description,
            json_pack("{sf sb sb sI}", "radius", geometry->sphere.radius_m, "measured",
                      section->params[ARRAY_RESPONSES].count > 0, "calibrated",
                      array->correction != NULL, "filter_banks",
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
    .poll = poll,
    .describe = describe,
    .process = process,
};
