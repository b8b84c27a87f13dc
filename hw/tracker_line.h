// SPDX-License-Identifier: GPL-3.0-or-later
// One line of text from a sensor. Any thread but the audio thread.
#pragma once

#include "hw/tracker_format.h"

typedef enum {
    LINE_UNKNOWN, // chatter, half a line, or a value that no sensor gives
    LINE_ANGLES,  // these three fill the reading
    LINE_QUATERNION,
    LINE_IMU,
    LINE_BESIDE,    // blank, or a sensor's regular output that holds no orientation
    LINE_PROMPT,    // the sensor waits for a byte
    LINE_RECENTRE,  // its button was pressed
    LINE_COMPLAINT, // it reports a fault, for the user to read
} LineKind;

// The order of bare numbers, as a header such as "roll,pitch,yaw" gave it. Starts zeroed.
typedef struct {
    bool is_known;
    uint8_t angle_in[3]; // for each column: 0 yaw, 1 pitch, 2 roll
} CsvColumns;

// `line` is without its ending. Lines of every format are recognised, whichever was asked for;
// three bare numbers come back as TRACKER_CSV.
LineKind tracker_line_parse(const char *line, CsvColumns *columns, TrackerReading *reading);
