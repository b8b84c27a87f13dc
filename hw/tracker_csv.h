// SPDX-License-Identifier: GPL-3.0-or-later
// A sensor's CSV, a line at a time as it arrives, under a header that names its columns. Any thread
// but the audio thread.
#pragma once

#include "hw/csv_header.h"
#include "hw/tracker_format.h"

// Starts zeroed.
typedef struct {
    bool has_header;
    CsvHeader header;
    char titles[MAX_TRACKER_LINE_BYTES]; // its line, for a row of units to add to
    char separator;
    size_t rows; // under it
    bool has_time;
    double first_time_s;
    const Unit *remarked_angle_unit;

    // A line that is no sound header may be chatter. It is refused if a row of its shape follows.
    size_t suspect_cells;
    char suspect_separator;
    bool has_seen_row, is_refused;
    char objection[320];
} TrackerCsv;

typedef enum {
    CSV_OTHER,  // chatter, a damaged row, or a row that has no header
    CSV_BESIDE, // a header or a comment
    CSV_READING,
    CSV_REFUSED, // a row under a header that is not understood; `objection` says why
} CsvOutcome;

CsvOutcome tracker_csv_take(TrackerCsv *csv, const char *line, TrackerReading *reading);
