// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/state/calibration_file.h"

#include "config/text/json_file.h"
#include "dsp/base/limits.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

#define FORMAT "hedron-calibration"
enum { VERSION = 1 };

static const double DB_PER_NEPER = 20 / M_LN10;

static double tidy(double number) {
    return round(number * 1e4) / 1e4 + 0.0;
}

static json_t *list_to_json(const double *numbers, size_t count) {
    json_t *list = json_array();
    int failures = 0;
    for (size_t i = 0; i < count; i++)
        failures |= json_array_append_new(list, json_real(tidy(numbers[i])));
    if (!failures)
        return list;
    json_decref(list);
    return NULL;
}

static json_t *driver_to_json(const CalibratedDriver *driver, size_t points) {
    const double azimuth_deg = tidy(vector_azimuth_deg(driver->direction));
    const double elevation_deg = tidy(vector_elevation_deg(driver->direction));
    if (driver->dead)
        return json_pack("{sf sf sb}", "azimuth", azimuth_deg, "elevation", elevation_deg, "dead",
                         true);
    double gains_db[CALIBRATION_MAX_POINTS], phases_deg[CALIBRATION_MAX_POINTS];
    for (size_t point = 0; point < points; point++) {
        gains_db[point] = DB_PER_NEPER * creal(driver->deviation[point]);
        phases_deg[point] = degrees_from_radians(cimag(driver->deviation[point]));
    }
    return json_pack("{sf sf sb sb sf sf so so}", "azimuth", azimuth_deg, "elevation",
                     elevation_deg, "dead", false, "reversed", driver->reversed, "trim_gain",
                     driver->trim_gain, "trim_ms", 1000 * driver->trim_delay_s, "gain_db",
                     list_to_json(gains_db, points), "phase_deg", list_to_json(phases_deg, points));
}

bool calibration_file_write(const char *path, const Calibration *calibration, Error *error) {
    json_t *drivers = json_array();
    int failures = 0;
    for (size_t i = 0; i < calibration->count; i++)
        failures |= json_array_append_new(
            drivers, driver_to_json(&calibration->drivers[i], calibration->points));
    json_t *document = json_pack("{ss si sf so so}", "format", FORMAT, "version", VERSION,
                                 "tolerance_db", tidy(calibration->tolerance_db), "frequencies_hz",
                                 list_to_json(calibration->frequencies_hz, calibration->points),
                                 "drivers", drivers);
    const bool written = json_file_write(path, failures ? NULL : document, error);
    json_decref(document);
    return written;
}

static bool is_within(const json_t *value, double minimum, double maximum) {
    return json_is_number(value) && json_number_value(value) >= minimum &&
           json_number_value(value) <= maximum;
}

static bool read_number(const json_t *object, const char *key, double minimum, double maximum,
                        double *number, Error *error) {
    *number = json_number_value(json_object_get(object, key));
    return is_within(json_object_get(object, key), minimum, maximum) ||
           error_set(error, "\"%s\" must be a number from %g to %g", key, minimum, maximum);
}

static bool read_flag(const json_t *object, const char *key, bool *flag, Error *error) {
    *flag = json_is_true(json_object_get(object, key));
    return json_is_boolean(json_object_get(object, key)) ||
           error_set(error, "\"%s\" must be true or false", key);
}

static bool read_list(const json_t *object, const char *key, size_t count, double limit,
                      double *numbers, Error *error) {
    const json_t *list = json_object_get(object, key);
    bool good = json_array_size(list) == count;
    for (size_t i = 0; good && i < count; i++) {
        good = is_within(json_array_get(list, i), -limit, limit);
        numbers[i] = json_number_value(json_array_get(list, i));
    }
    return good || error_set(error, "\"%s\" must be a list of %zu numbers, none beyond %g", key,
                             count, limit);
}

static bool read_driver(const json_t *object, size_t points, CalibratedDriver *driver,
                        Error *error) {
    double azimuth_deg, elevation_deg, trim_ms;
    if (!read_number(object, "azimuth", -360, 360, &azimuth_deg, error) ||
        !read_number(object, "elevation", -90, 90, &elevation_deg, error) ||
        !read_flag(object, "dead", &driver->dead, error))
        return false;
    driver->direction = vector_from_angles(azimuth_deg, elevation_deg);
    if (driver->dead)
        return true;
    double gains_db[CALIBRATION_MAX_POINTS], phases_deg[CALIBRATION_MAX_POINTS];
    if (!read_flag(object, "reversed", &driver->reversed, error) ||
        !read_number(object, "trim_gain", -4, 4, &driver->trim_gain, error) ||
        !read_number(object, "trim_ms", 0, 50, &trim_ms, error) ||
        !read_list(object, "gain_db", points, 100, gains_db, error) ||
        !read_list(object, "phase_deg", points, 3600, phases_deg, error))
        return false;
    driver->trim_delay_s = trim_ms / 1000;
    for (size_t point = 0; point < points; point++)
        driver->deviation[point] =
            gains_db[point] / DB_PER_NEPER + I * radians_from_degrees(phases_deg[point]);
    return fabs(driver->trim_gain) > 0.005 ||
           error_set(error, "\"trim_gain\" must not be so near 0");
}

static bool read_frequencies(const json_t *document, Calibration *calibration, Error *error) {
    double *hz = calibration->frequencies_hz;
    calibration->points = json_array_size(json_object_get(document, "frequencies_hz"));
    bool good = calibration->points > 0 && calibration->points <= CALIBRATION_MAX_POINTS &&
                read_list(document, "frequencies_hz", calibration->points, MAX_RATE_HZ, hz, error);
    for (size_t point = 0; good && point < calibration->points; point++)
        good = hz[point] > (point ? hz[point - 1] : 0);
    return good ||
           error_set(error, "\"frequencies_hz\" must be a list of 1 to %d rising numbers above 0",
                     CALIBRATION_MAX_POINTS);
}

static bool read_contents(const json_t *document, Calibration *calibration, Error *error) {
    if (!read_number(document, "tolerance_db", 0, 100, &calibration->tolerance_db, error) ||
        !read_frequencies(document, calibration, error))
        return false;
    for (size_t i = 0; i < calibration->count; i++)
        if (!read_driver(json_array_get(json_object_get(document, "drivers"), i),
                         calibration->points, &calibration->drivers[i], error))
            return error_prefix(error, "driver %zu: ", i + 1);
    return true;
}

static Calibration *read_document(const json_t *document, Error *error) {
    const char *format = json_string_value(json_object_get(document, "format"));
    const double version = json_number_value(json_object_get(document, "version"));
    const size_t count = json_array_size(json_object_get(document, "drivers"));
    if (!format || strcmp(format, FORMAT) != 0)
        return error_null(error, "it is not a calibration; 'hedron calibrate' makes one");
    if (!json_is_number(json_object_get(document, "version")))
        return error_null(error, "\"version\" must be a number");
    if (version != VERSION)
        return error_null(error, "it is of version %g, and this Hedron reads version %d", version,
                          VERSION);
    if (count == 0 || count > MAX_CHANNELS)
        return error_null(error, "\"drivers\" must be a list of 1 to %d", MAX_CHANNELS);
    Calibration *calibration = calibration_create(count);
    if (calibration ? read_contents(document, calibration, error) : error_no_memory(error))
        return calibration;
    free(calibration);
    return NULL;
}

Calibration *calibration_file_read(const char *path, Error *error) {
    json_t *document = json_file_read(path, error);
    if (!document)
        return NULL;
    Calibration *calibration = read_document(document, error);
    json_decref(document);
    if (!calibration)
        error_write_prefix(error, "%s: ", path);
    return calibration;
}
