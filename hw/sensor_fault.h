// SPDX-License-Identifier: GPL-3.0-or-later
// What is wrong with a sensor that does send readings, in words. Any thread but the audio thread.
#pragma once

#include "hw/pose.h"

// The gravest first.
typedef enum {
    FAULT_NONE,
    FAULT_ZEROS,
    FAULT_FROZEN,
    FAULT_EVEN_TURN,
    FAULT_NO_GRAVITY,
    FAULT_FALSE_GRAVITY,
    FAULT_GYRO_OFFSET,
    FAULT_COUNT
} SensorFault;

bool sensor_has_fault(const Pose *pose, SensorFault fault);
// With the cure.
void sensor_fault_describe(const Pose *pose, SensorFault fault, char *text, size_t text_bytes);

static inline bool sensor_fault_stops_tracking(SensorFault fault) {
    return fault == FAULT_ZEROS || fault == FAULT_FROZEN;
}
