// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/beam/beam_view.h"

#include "dsp/base/memory.h"
#include "dsp/beam/directivity.h"
#include "dsp/math/units.h"

#include <stdlib.h>

static const double OCTAVES_HZ[] = {250, 500, 1000, 2000, 4000, 8000};
static const double FINE_FROM_KA = 4; // below this the lobes are too wide to need small steps
static const double FLOOR_DB = -100;

static double tidy_db(double level_db) {
    return round(100 * fmax(level_db, FLOOR_DB)) / 100;
}

static size_t step_deg_for(const Radiation *radiation, double frequency_hz) {
    const Sphere *sphere = &radiation->sphere;
    const double ka = 2 * M_PI * frequency_hz * sphere->radius_m / sphere->speed_of_sound_m_s;
    const bool affordable = !radiation->measured && (double)radiation->drivers * (ka + 20) < 1000;
    return ka > FINE_FROM_KA && affordable ? 5 : 10;
}

// Rows from -90 to 90 degrees of elevation, each from -180 degrees of azimuth. NULL without memory.
static json_t *level_rows(const Drive *drive, size_t step_deg) {
    const size_t columns = 360 / step_deg, rows = 180 / step_deg + 1;
    Vector *directions = calloc(rows * columns, sizeof *directions);
    double *levels_db = calloc(rows * columns, sizeof *levels_db);
    json_t *table = NULL;
    for (size_t row = 0; directions && row < rows; row++)
        for (size_t column = 0; column < columns; column++)
            directions[row * columns + column] = vector_from_angles(
                (double)(column * step_deg) - 180, (double)(row * step_deg) - 90);
    if (directions && levels_db && drive_levels_db(drive, directions, rows * columns, levels_db))
        table = json_array();
    for (size_t row = 0; table && row < rows; row++) {
        json_t *line = json_array();
        for (size_t column = 0; column < columns; column++)
            json_array_append_new(line, json_real(tidy_db(levels_db[row * columns + column])));
        json_array_append_new(table, line);
    }
    free(directions);
    free(levels_db);
    return table;
}

json_t *beam_view(const Radiation *radiation, const Filter *filters, Vector axis,
                  const json_t *query, Error *error) {
    const json_t *asked = json_object_get(query, "frequency");
    const double frequency_hz = asked ? json_number_value(asked) : 1000;
    if (!(frequency_hz > 0 && frequency_hz <= radiation->rate_hz / 2))
        return error_null(error, "'frequency' must be a number of hertz above 0 and at most %g",
                          radiation->rate_hz / 2);
    Drive drive;
    drive_init(&drive, radiation, filters, frequency_hz);
    const size_t step_deg = step_deg_for(radiation, frequency_hz);
    double directivity_db = 0;
    json_t *view = NULL;
    if (drive_directivity_db(&drive, axis, &directivity_db))
        view = json_pack("{sf sI so sf sf sf sf}", "frequency", frequency_hz, "step",
                         (json_int_t)step_deg, "level_db", level_rows(&drive, step_deg), "azimuth",
                         vector_azimuth_deg(axis), "elevation", vector_elevation_deg(axis),
                         "directivity_db", tidy_db(directivity_db), "boost_db",
                         tidy_db(drive.boost_db));
    if (!view)
        error_no_memory(error);
    return view;
}

static void append_db(json_t *description, const char *key, double level_db) {
    if (!json_object_get(description, key))
        json_object_set_new(description, key, json_array());
    json_array_append_new(json_object_get(description, key),
                          json_real(round(10 * fmax(level_db, FLOOR_DB)) / 10 + 0.0));
}

// Against the axis. False without memory.
static bool find_loudest_null(const Drive *drive, const BeamDesign *design, double *null_db) {
    Vector directions[MAX_NULLS + 1] = {beam_axis(design)};
    double levels_db[MAX_NULLS + 1];
    for (size_t i = 0; i < design->null_count; i++)
        directions[i + 1] = quaternion_rotate(design->frame, design->nulls[i]);
    if (!drive_levels_db(drive, directions, design->null_count + 1, levels_db))
        return false;
    *null_db = -INFINITY;
    for (size_t i = 1; i <= design->null_count; i++)
        *null_db = fmax(*null_db, levels_db[i] - levels_db[0]);
    return true;
}

void beam_describe_pattern(const Radiation *radiation, const Filter *filters,
                           const BeamDesign *design, double tolerance_db, json_t *description) {
    static const char *const directivity_keys[] = {"directivity_db", "directivity_unequal_db"};
    static const char *const null_keys[] = {"nulls_db", "nulls_unequal_db"};
    const size_t kinds = tolerance_db > 0 ? 2 : 1;
    json_object_set_new(description, "octaves_hz", json_array());
    for (size_t i = 0; i < COUNT_OF(OCTAVES_HZ) && OCTAVES_HZ[i] < radiation->rate_hz / 2; i++) {
        json_array_append_new(json_object_get(description, "octaves_hz"),
                              json_integer((json_int_t)OCTAVES_HZ[i]));
        Drive drives[2];
        drive_init(&drives[0], radiation, filters, OCTAVES_HZ[i]);
        drives[1] = drives[0];
        drives[1].tolerance_db = tolerance_db;
        double level_db = 0;
        for (size_t kind = 0; kind < kinds; kind++)
            if (drive_directivity_db(&drives[kind], beam_axis(design), &level_db))
                append_db(description, directivity_keys[kind], level_db);
        for (size_t kind = 0; kind < kinds && design->null_count > 0; kind++)
            if (find_loudest_null(&drives[kind], design, &level_db))
                append_db(description, null_keys[kind], level_db);
    }
    if (tolerance_db > 0)
        json_object_set_new(description, "unequal_by_db", json_real(tolerance_db));
}
