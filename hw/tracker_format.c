// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/tracker_format.h"

#include <stddef.h>

const char *const tracker_format_names[] = {
    "auto",    "imu",       "mpu6050",    "razor",         "bno055",
    "nvsonic", "csv",       "supperware", "mrheadtracker", "mrheadtracker-angles",
    "track",   "opentrack", NULL};

const char *tracker_device_name(TrackerFormat format) {
    return format == TRACKER_AUTO ? "osc" : tracker_format_names[format];
}

bool tracker_format_is_midi(TrackerFormat format) {
    return format >= TRACKER_SUPPERWARE && format <= TRACKER_MRHEADTRACKER_ANGLES;
}

int tracker_format_baud(TrackerFormat format) {
    return format == TRACKER_RAZOR ? 57600 : 115200;
}
