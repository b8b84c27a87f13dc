// SPDX-License-Identifier: GPL-3.0-or-later
// One line of text from a sensor. Any thread but the audio thread.
#pragma once

#include "hw/tracker_csv.h"

typedef enum {
    LINE_UNKNOWN, // chatter, half a line, or a value that no sensor gives
    LINE_ANGLES,  // these four fill the reading
    LINE_QUATERNION,
    LINE_IMU,
    LINE_NAMED_ROW, // of CSV under a header
    LINE_BESIDE,    // blank, or a sensor's regular output that holds no orientation
    LINE_PROMPT,    // the sensor waits for a byte
    LINE_RECENTRE,  // its button was pressed
    LINE_COMPLAINT, // it reports a fault, for the user to read
    LINE_REFUSED,   // a row under a header that is not understood
} LineKind;

// A line of `hedron track`: seconds, yaw, pitch and roll.
#define TRACK_ROW_FORMAT "%.4f %.2f %.2f %.2f"

// What earlier lines have told. Starts zeroed.
typedef struct {
    TrackerCsv csv;
    double mpu6050_yaw_deg;
    bool takes_any_track_row; // else only those with the decimals that `hedron track` prints
} LineMemory;

// `line` is without its ending. Lines of every format are recognised, whichever was asked for;
// three bare numbers come back as TRACKER_CSV.
LineKind tracker_line_parse(const char *line, LineMemory *memory, TrackerReading *reading);
