// SPDX-License-Identifier: GPL-3.0-or-later
// What the header of a sensor's CSV says about its rows. Any thread but the audio thread.
#pragma once

#include "config/text/table_row.h"

// The columns of one kind follow one another, in the order of their axes.
typedef enum {
    CSV_TIME,
    CSV_YAW,
    CSV_POSITION = CSV_YAW + 3,
    CSV_QUATERNION = CSV_POSITION + 3,
    CSV_GYRO = CSV_QUATERNION + 4,
    CSV_ACCELEROMETER = CSV_GYRO + 3,
    CSV_COLUMN_COUNT = CSV_ACCELEROMETER + 3
} CsvColumn;

typedef struct {
    bool is_present, has_unit, is_puzzling;
    size_t cell;
    double scale; // to seconds, degrees, metres, degrees a second or g
} CsvSource;

typedef struct {
    size_t cells;
    bool names_any;                      // of the columns, also in a header that is refused
    CsvColumn kind;                      // CSV_YAW, CSV_QUATERNION or CSV_GYRO
    CsvSource sources[CSV_COLUMN_COUNT]; // only those to be read are present
} CsvHeader;

bool csv_header_read(const Row *titles, CsvHeader *header, Error *error);
