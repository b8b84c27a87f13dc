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

// `line` is without its ending. Lines of every format are recognised, whichever was asked for;
// three bare numbers come back as TRACKER_CSV.
LineKind tracker_line_parse(const char *line, TrackerReading *reading);
