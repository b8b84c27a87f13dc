// SPDX-License-Identifier: GPL-3.0-or-later
// Tells a dead or frozen sensor from one that rests or turns evenly. Any thread.
//
// A working chip's last digits flicker. So once a sensor has shown noise, a long run of identical
// readings is a fault. A made-up log has no noise, and is never taken for frozen.
#pragma once

#include "hw/tracker_format.h"

#include <stddef.h>

// How one instrument's three axes repeat themselves.
typedef struct {
    Vector last, last_change;
    double flicker; // the share of changes that reverse the one before
    bool is_noisy;
    size_t repeats; // of the last reading
    double usual_repeats;
    uint32_t changed_us;
} Repeats;

// Starts zeroed.
typedef struct {
    Repeats gyro, accelerometer;
    Vector unseen_tilt_deg; // by the gyro, since the accelerometer last changed
    uint32_t clock_us;
    bool had_gravity;

    Quaternion orientation; // the last sound one, of a sensor that fuses its own
    size_t lively_readings;
} SensorHealth;

typedef enum {
    HEALTH_GOOD,
    HEALTH_DOUBTFUL,   // the gyro repeats itself, but not yet for long
    HEALTH_NO_GRAVITY, // the gyro works, but the accelerometer is frozen or has never read anything
    HEALTH_ZEROS,
    HEALTH_FROZEN, // since the gyro's reading last changed
} HealthVerdict;

// The sample and the bias are on the sensor's own axes.
HealthVerdict sensor_health_of_sample(SensorHealth *health, const ImuSample *sample,
                                      Vector bias_deg_s);
// For a reading that is not raw: good, or zeros.
HealthVerdict sensor_health_of_orientation(SensorHealth *health, const TrackerReading *reading);
