// SPDX-License-Identifier: GPL-3.0-or-later
// The orientation sensors that Hedron understands, and what they report. Any thread.
#pragma once

#include "dsp/math/rotation.h"

#include <math.h>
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
    TRACKER_TRACK, // what `hedron track` prints
    TRACKER_OPENTRACK,
} TrackerFormat;

// Indexed by TrackerFormat; ends in NULL.
extern const char *const tracker_format_names[];

// Of a reading's format. Readings that came over OSC have none, and are TRACKER_AUTO.
const char *tracker_device_name(TrackerFormat format);
bool tracker_format_is_midi(TrackerFormat format);
int tracker_format_baud(TrackerFormat format); // what its stock firmware uses

enum { MAX_TRACKER_LINE_BYTES = 1024 };

// No sensor gives more.
#define MAX_ANGLE_DEG 720.0
#define MAX_RATE_DEG_S 10000.0
#define MAX_ACCELERATION_G 200.0
#define MAX_POSITION_M 1000.0

static inline uint32_t clock_us_at(double time_s) {
    return (uint32_t)llround(fmod(time_s * 1e6, 0x1p32));
}

typedef struct {
    uint32_t clock_us; // wraps
    Vector rate_deg_s; // right-handed about each axis
    bool has_acceleration;
    Vector acceleration_g; // points up at rest
} ImuSample;

typedef struct {
    TrackerFormat format;
    bool is_raw, has_time, has_position;
    ImuSample imu;          // if raw; its clock counts only if it has a time
    Quaternion orientation; // if not; on our axes
    double time_s;          // from the start of the log; not for `imu` lines
    Vector position_m;      // on our axes
} TrackerReading;
