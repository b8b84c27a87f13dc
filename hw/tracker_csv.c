// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/tracker_csv.h"

#include "hw/axes.h"

#include <stdio.h>
#include <string.h>

#define SEPARATORS ";\t, "
#define LONGEST_RAW_STEP_S 1.0

static void add_to_title(Cell *title, const char *unit) {
    const size_t used = strlen(title->text);
    snprintf(title->text + used, sizeof title->text - used, " %s", unit);
}

// Under blanks, a unit in brackets is a cell of its own.
static void split_titles(const char *line, char separator, Row *titles) {
    table_row_split(line, separator, titles);
    size_t kept = 0;
    for (size_t i = 0; i < titles->count; i++) {
        const Cell cell = titles->cells[i];
        if (separator == ' ' && kept > 0 && (cell.text[0] == '(' || cell.text[0] == '['))
            add_to_title(&titles->cells[kept - 1], cell.text);
        else
            titles->cells[kept++] = cell;
    }
    titles->count = kept;
}

static void suspect(TrackerCsv *csv, const char *line, char separator, size_t cells,
                    const Error *why) {
    csv->suspect_cells = cells;
    csv->suspect_separator = separator;
    snprintf(
        csv->objection, sizeof csv->objection,
        "the header \"%.60s\" is not understood: %.130s; name the columns yaw, pitch, roll, or "
        "qw, qx, qy, qz, or gx, gy, gz",
        line, why->text);
}

static bool is_row_of_units(const TrackerCsv *csv, const Row *row) {
    for (size_t i = 0; csv->has_header && csv->rows == 0 && i < row->count; i++)
        if (table_unit(row->cells[i].text) || strstr(row->cells[i].text, "/s"))
            return row->count <= csv->header.cells;
    return false;
}

static CsvOutcome take_titles(TrackerCsv *csv, const char *line, char separator, const Row *row,
                              bool is_comment) {
    Row titles = *row;
    CsvHeader header;
    Error why;
    bool is_sound = csv_header_read(&titles, &header, &why);
    if (is_sound) {
        snprintf(csv->titles, sizeof csv->titles, "%s", line);
    } else if (is_row_of_units(csv, row) && separator == csv->separator && !is_comment) {
        split_titles(csv->titles, separator, &titles);
        for (size_t i = 0; i < row->count; i++)
            add_to_title(&titles.cells[i], row->cells[i].text);
        is_sound = csv_header_read(&titles, &header, &why);
    }
    if (is_sound) {
        csv->has_header = true;
        csv->header = header;
        csv->separator = separator;
        csv->rows = csv->suspect_cells = 0;
        csv->is_refused = false;
        return CSV_BESIDE;
    }
    const bool may_be_prose =
        separator == ' ' || is_comment || csv->has_header || csv->has_seen_row;
    if (!csv->is_refused && (header.names_any || !may_be_prose))
        suspect(csv, line, separator, titles.count, &why);
    return is_comment ? CSV_BESIDE : CSV_OTHER;
}

static bool read_numbers(const TrackerCsv *csv, const Row *row, double *numbers, bool *has_time) {
    for (size_t column = 0; column < CSV_COLUMN_COUNT; column++) {
        const CsvSource *source = &csv->header.sources[column];
        const Cell *cell = &row->cells[source->cell];
        if (!source->is_present)
            continue;
        const bool is_number = source->cell < row->count && cell->form != NOT_A_NUMBER;
        if (!is_number && (column != CSV_TIME || csv->has_time || csv->header.kind == CSV_GYRO))
            return false;
        if (!is_number) // a time of day, say
            continue;
        const bool is_angle = column >= CSV_YAW && column < CSV_POSITION;
        const Unit *unit = cell->unit                      ? cell->unit
                           : is_angle && !source->has_unit ? csv->remarked_angle_unit
                                                           : NULL;
        numbers[column] =
            cell->number * (unit ? copysign(unit->scale, source->scale) : source->scale);
        *has_time |= column == CSV_TIME;
    }
    return true;
}

static Vector vector_at(const double *numbers) {
    return (Vector){numbers[0], numbers[1], numbers[2]};
}

static bool fill_reading(const CsvHeader *header, const double *n, TrackerReading *reading) {
    const CsvSource *position = &header->sources[CSV_POSITION];
    reading->has_position =
        position[0].is_present || position[1].is_present || position[2].is_present;
    reading->position_m = vector_at(n + CSV_POSITION);
    if (vector_length(reading->position_m) > MAX_POSITION_M || !(fabs(n[CSV_TIME]) < 0x1p63))
        return false;
    if (header->kind == CSV_GYRO) {
        reading->is_raw = true;
        reading->imu =
            (ImuSample){.rate_deg_s = vector_at(n + CSV_GYRO),
                        .has_acceleration = header->sources[CSV_ACCELEROMETER].is_present,
                        .acceleration_g = vector_at(n + CSV_ACCELEROMETER)};
        return vector_length(reading->imu.rate_deg_s) <= MAX_RATE_DEG_S &&
               vector_length(reading->imu.acceleration_g) <= MAX_ACCELERATION_G;
    }
    if (header->kind == CSV_QUATERNION) {
        reading->orientation = quaternion_normalise(quaternion_from_wxyz(n + CSV_QUATERNION));
        return quaternion_is_plausible(quaternion_from_wxyz(n + CSV_QUATERNION));
    }
    reading->orientation = quaternion_from_degrees(n[CSV_YAW], n[CSV_YAW + 1], n[CSV_YAW + 2]);
    return fmax(fabs(n[CSV_YAW]), fmax(fabs(n[CSV_YAW + 1]), fabs(n[CSV_YAW + 2]))) <=
           MAX_ANGLE_DEG;
}

// Milliseconds taken for seconds would leave the sensor standing still.
static CsvOutcome take_time(TrackerCsv *csv, double time_s, TrackerReading *reading) {
    if (!csv->has_time)
        csv->first_time_s = time_s;
    csv->has_time = true;
    reading->time_s = time_s - csv->first_time_s;
    reading->imu.clock_us = clock_us_at(reading->time_s);
    if (!reading->is_raw || csv->header.sources[CSV_TIME].has_unit || csv->rows != 2 ||
        reading->time_s < LONGEST_RAW_STEP_S)
        return CSV_READING;
    snprintf(csv->objection, sizeof csv->objection,
             "the time steps by %g, which cannot be seconds; give its unit in the header, as in "
             "\"time (ms)\"",
             reading->time_s);
    csv->is_refused = true;
    return CSV_REFUSED;
}

// A sketch's header and its rows may differ in their separators.
static bool split_row(const TrackerCsv *csv, const char *line, Row *row) {
    table_row_split(line, csv->separator, row);
    if (row->count > 1)
        return csv->separator == ' ' ? row->count == csv->header.cells
                                     : row->count <= csv->header.cells;
    for (const char *separator = SEPARATORS; *separator; separator++) {
        table_row_split(line, *separator, row);
        if (row->count == csv->header.cells)
            return true;
    }
    return false;
}

static CsvOutcome take_row(TrackerCsv *csv, const char *line, Row *row, TrackerReading *reading) {
    if (csv->suspect_cells > 0) {
        table_row_split(line, csv->suspect_separator, row);
        csv->is_refused |= row->count == csv->suspect_cells && row->numbers > 1;
        csv->suspect_cells = 0;
    }
    csv->has_seen_row |= row->numbers == row->count && row->count > 2;
    if (csv->is_refused)
        return CSV_REFUSED;
    if (!csv->has_header)
        return CSV_OTHER;
    if (!split_row(csv, line, row)) {
        csv->has_header = csv->rows > 0 || csv->separator != ' '; // else it was a sentence
        return CSV_OTHER;
    }
    double numbers[CSV_COLUMN_COUNT] = {0};
    *reading = (TrackerReading){TRACKER_CSV, .orientation = QUATERNION_IDENTITY};
    if (!read_numbers(csv, row, numbers, &reading->has_time) ||
        !fill_reading(&csv->header, numbers, reading))
        return CSV_OTHER;
    csv->rows++;
    return reading->has_time ? take_time(csv, numbers[CSV_TIME], reading) : CSV_READING;
}

CsvOutcome tracker_csv_take(TrackerCsv *csv, const char *line, TrackerReading *reading) {
    const bool is_comment = line[0] == '#' || line[0] == '%';
    const char *text = words_skip_spaces(line + strspn(line, "#%"));
    Row row;
    const char *separator = SEPARATORS;
    for (split_titles(text, *separator, &row); row.count < 2 && separator[1];)
        split_titles(text, *++separator, &row);
    if (row.numbers > 0)
        return is_comment ? CSV_BESIDE : take_row(csv, line, &row, reading);
    const Unit *unit = csv->rows == 0 ? table_remark_unit(text, QUANTITY_ANGLE) : NULL;
    const CsvOutcome outcome = row.count > 1 ? take_titles(csv, text, *separator, &row, is_comment)
                               : is_comment  ? CSV_BESIDE
                                             : CSV_OTHER;
    if (unit && strcmp(text, csv->titles) != 0)
        csv->remarked_angle_unit = unit;
    return outcome;
}
