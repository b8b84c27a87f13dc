// SPDX-License-Identifier: GPL-3.0-or-later
// The time within a log of a sensor's output. Any thread.
#pragma once

#include "hw/sensor.h"

// Only `imu` lines carry a clock; most other sensors send at this rate.
#define USUAL_READING_RATE_HZ 50.0

// Of the last reading, from 0.
static inline double replay_time_s(const Sensor *sensor, double reading_rate_hz) {
    if (sensor->pose.is_fused)
        return sensor->pose.fusion.elapsed_s;
    return sensor->stream.readings ? (double)(sensor->stream.readings - 1) / reading_rate_hz : 0;
}
