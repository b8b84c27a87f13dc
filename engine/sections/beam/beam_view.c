// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/beam/beam_view.h"

#include "dsp/beam/directivity.h"
#include "dsp/math/units.h"

#include <stdlib.h>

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
    if (!(frequency_hz > 0 && frequency_hz <= radiation->rate_hz / 2)) {
        error_write(error, "'frequency' must be a number of hertz above 0 and at most %g",
                    radiation->rate_hz / 2);
        return NULL;
    }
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
