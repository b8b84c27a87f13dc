// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/microphone_file.h"

#include "config/text/table_row.h"
#include "config/text/text_file.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

#define SEPARATORS "\t; ," // commas come last, as they may be decimal

static const double REFERENCE_HZ = 1000;
// A level this far from 0 dB at the reference is a sensitivity or a sound pressure.
static const double ABSOLUTE_LEVEL_DB = 20;
static const double GREATEST_DEVIATION_DB = 60;

// What the last line of text above the numbers says of the columns.
typedef struct {
    double hz_per_unit, radians_per_unit;
    bool third_is_phase;
} Columns;

// By whichever separator makes it numbers.
static bool split_numbers(const char *line, Row *row) {
    for (const char *separator = SEPARATORS; *separator; separator++) {
        table_row_split(line, *separator, row);
        if (row->count >= 2 && row->numbers == row->count)
            return true;
    }
    return false;
}

// By its name or, in a row of units, by its unit. "90 deg" titles the level from another direction.
static const char *find_phase_title(const char *line) {
    const char *found = strcasestr(line, "phas");
    static const char *const units[] = {"deg", "rad", "°", NULL};
    for (const char *const *unit = units; !found && !strpbrk(line, "0123456789") && *unit; unit++)
        found = strcasestr(line, *unit);
    return found;
}

static bool read_titles(const char *line, Columns *columns, Error *error) {
    *columns = (Columns){1, M_PI / 180, true};
    const char *const frequency = strcasestr(line, strcasestr(line, "freq") ? "freq" : "hz");
    const char *const phase = find_phase_title(line), *const level = strcasestr(line, "db");
    // A remark such as "sensitivity at 1 kHz: -38 dB" names no columns.
    if (!frequency || strcspn(line, "0123456789") < (size_t)(frequency - line) ||
        strcasestr(line, "sens"))
        return true;
    if (level ? level < frequency || (phase && phase < level) : strcasestr(line, "lin") != NULL)
        return error_set(error, "the columns must be frequency, level in dB and phase, in that "
                                "order");
    if (strcasestr(line, "khz"))
        columns->hz_per_unit = 1000;
    if (phase && strcasestr(phase, "rad"))
        columns->radians_per_unit = 1;
    columns->third_is_phase = phase != NULL;
    return true;
}

static bool add_point(MicrophoneCurve *curve, const Row *row, Columns columns, Error *error) {
    const bool phased = row->count > 2 && columns.third_is_phase;
    CurvePoint point = {row->cells[0].number * columns.hz_per_unit, row->cells[1].number,
                        phased ? row->cells[2].number * columns.radians_per_unit : 0};
    const CurvePoint last = curve->count ? curve->points[curve->count - 1] : (CurvePoint){0};
    if (point.frequency_hz == last.frequency_hz &&
        (curve->count == 0 || point.level_db == last.level_db))
        return true;
    if (point.frequency_hz <= last.frequency_hz)
        return error_set(error,
                         "%g Hz follows %g Hz; the frequencies must rise, and have no separator "
                         "for thousands",
                         point.frequency_hz, last.frequency_hz);
    curve->has_phase |= point.phase_rad != 0;
    point.phase_rad = last.phase_rad + remainder(point.phase_rad - last.phase_rad, 2 * M_PI);
    curve->points[curve->count++] = point;
    return true;
}

static bool is_remark(const char *line) {
    return strchr("*#;%/", *line) != NULL; // or empty
}

// Whether what stands above the first row may itself be a row, with one number spoilt.
static bool resembles_row(const char *line, size_t cells) {
    for (const char *separator = SEPARATORS; *separator && !strchr("*#%", *line); separator++) {
        Row row;
        table_row_split(line, *separator, &row);
        if (row.count == cells && row.numbers == cells - 1)
            return true;
    }
    return false;
}

static bool read_points(MicrophoneCurve *curve, const TextFile *text, const char *path,
                        Error *error) {
    const char *titles = "";
    Columns columns = {0};
    size_t cells = 0, titles_line = 0;
    for (size_t i = 0; i < text->line_count; i++) {
        const char *const line = words_trim(text->lines[i]);
        Row row;
        if (!split_numbers(line, &row)) {
            if (cells && !is_remark(line) && row.count > 0)
                return error_set(error, "%s:%zu: \"%.60s\" is not a frequency and a level", path,
                                 i + 1, line);
            if (!cells && line[strspn(line, "*#;,\t ")]) {
                titles = line;
                titles_line = i + 1;
            }
            continue;
        }
        if (!cells && !read_titles(titles, &columns, error))
            return error_prefix(error, "%s:%zu: ", path, titles_line);
        if (!cells && resembles_row(titles, row.count))
            notice("%s:%zu: \"%.60s\" is passed over", path, titles_line, titles);
        if (cells && row.count != cells)
            return error_set(error, "%s:%zu: it has %zu numbers, and the rows above have %zu", path,
                             i + 1, row.count, cells);
        cells = row.count;
        if (!add_point(curve, &row, columns, error))
            return error_prefix(error, "%s:%zu: ", path, i + 1);
    }
    const size_t used = columns.third_is_phase ? 3 : 2;
    if (cells > used)
        notice("%s: only its first %zu columns are used", path, used);
    return curve->count >= 2 ||
           error_set(error,
                     "%s is no microphone calibration, which has rows of a frequency in Hz and a "
                     "level in dB",
                     path);
}

static bool settle_levels(MicrophoneCurve *curve, const char *path, Error *error) {
    const double highest_hz = curve->points[curve->count - 1].frequency_hz;
    if (highest_hz < 100)
        return error_set(error, "%s ends at %g Hz; if it is in kHz, title the column so", path,
                         highest_hz);
    const double reference_db = microphone_curve_at(curve, REFERENCE_HZ).level_db;
    const bool absolute = fabs(reference_db) > ABSOLUTE_LEVEL_DB;
    for (CurvePoint *point = curve->points; point < curve->points + curve->count; point++) {
        if (fabs(point->level_db - reference_db) > GREATEST_DEVIATION_DB)
            return error_set(error,
                             "%s: no measuring microphone is %+.0f dB off at %g Hz; the columns "
                             "must be frequency and level in dB",
                             path, point->level_db - reference_db, point->frequency_hz);
        point->level_db -= absolute ? reference_db : 0;
    }
    if (absolute)
        notice("%s: its levels are taken against the %.1f dB that it has at 1 kHz", path,
               reference_db);
    return true;
}

MicrophoneCurve *microphone_file_read(const char *path, Error *error) {
    TextFile *const text = text_file_read(path, error);
    if (!text)
        return NULL;
    MicrophoneCurve *const curve = calloc(1, sizeof *curve);
    if (curve)
        curve->points = calloc(text->line_count + 1, sizeof *curve->points);
    const bool read = curve && curve->points ? read_points(curve, text, path, error) &&
                                                   settle_levels(curve, path, error)
                                             : error_no_memory(error);
    text_file_destroy(text);
    if (read)
        return curve;
    microphone_curve_destroy(curve);
    return NULL;
}
