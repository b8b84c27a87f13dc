// SPDX-License-Identifier: GPL-3.0-or-later
// Learns a gyro's bias whenever the sensor rests. Any thread.
//
// Readings are averaged in blocks, and blocks that agree form a spell. A steady turn is a spell
// too, so one counts as rest only after a time that grows with its distance from the known bias.
#pragma once

#include "hw/tracker_format.h"

#include <stddef.h>

// Starts zeroed.
typedef struct {
    Vector bias_deg_s;
    double evidence_s; // of rest behind it; 0 for none

    struct {
        size_t count, acceleration_count;
        double duration_s, rate_squares;
        Vector rate_sum, acceleration_sum;
    } block;
    struct {
        size_t blocks; // 0 while the sensor is plainly moving
        double duration_s;
        Vector mean_rate_deg_s;
        Vector first_up, last_up; // mean accelerations in g; zero without an accelerometer
        bool is_rest;
    } spell;
} GyroBias;

typedef enum {
    BIAS_NO_NEWS,
    BIAS_MOVING,      // the block that just ended was not steady
    BIAS_SPELL_BEGAN, // with the block that just ended
    BIAS_SPELL_GOES_ON,
    BIAS_REPLACED, // the spell was rest after all, so all turning since it began was false
} BiasNews;

// The MPU6050's data sheet allows this much on each axis. More is learnt too, but less readily.
#define MAX_GYRO_BIAS_DEG_S 20.0

// `step_s` is the time since the previous sample.
BiasNews gyro_bias_add(GyroBias *bias, const ImuSample *sample, double step_s);
// The user vouches that the sensor rests: takes the present spell, if there is one of a second.
void gyro_bias_trust_spell(GyroBias *bias);
// For what may be another sensor: keeps the bias, but the next rest replaces it.
void gyro_bias_doubt(GyroBias *bias);
bool gyro_bias_is_confirmed(const GyroBias *bias);
bool gyro_bias_is_excessive(const GyroBias *bias);
