// SPDX-License-Identifier: GPL-3.0-or-later
// The orientation sensors that Hedron understands, and what they report. Any thread.
#pragma once

#include "dsp/math/rotation.h"

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    TRACKER_AUTO,
    TRACKER_IMU,
    TRACKER_MPU6050,
    TRACKER_RAZOR,
    TRACKER_BNO055,
    TRACKER_NVSONIC,
    TRACKER_CSV,
    TRACKER_SUPPERWARE,
    TRACKER_MRHEADTRACKER,
    TRACKER_MRHEADTRACKER_ANGLES,
} TrackerFormat;

// Indexed by TrackerFormat; ends in NULL.
extern const char *const tracker_format_names[];

bool tracker_format_is_midi(TrackerFormat format);
int tracker_format_baud(TrackerFormat format); // what its stock firmware uses

typedef struct {
    uint32_t clock_us; // wraps
    Vector rate_deg_s; // right-handed about each axis
    bool has_acceleration;
    Vector acceleration_g; // points up at rest
} ImuSample;

typedef struct {
    TrackerFormat format;
    ImuSample imu;          // of TRACKER_IMU
    Quaternion orientation; // of the others, on our axes
} TrackerReading;
