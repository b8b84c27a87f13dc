// SPDX-License-Identifier: GPL-3.0-or-later
// Orientation from a gyro and, if there is one, an accelerometer. The heading starts at zero; the
// tilt is against gravity, or without an accelerometer against the start. Any thread.
#pragma once

#include "hw/gyro_bias.h"

// Starts zeroed.
typedef struct {
    GyroBias bias;
    double elapsed_s; // by the sensor's clock
    bool has_started, has_clock, has_moved;
    double false_gravity_g; // once seen at rest, the accelerometer levels no more; else 0
    uint32_t clock_us;
    Quaternion orientation, at_start, at_block_start, at_spell_start;
} ImuFusion;

// Returns the new orientation.
Quaternion imu_fusion_add(ImuFusion *fusion, const ImuSample *sample);
// For a false sample: only the clock moves on.
void imu_fusion_skip(ImuFusion *fusion, const ImuSample *sample);
// Forgets all since `earlier` but the time that has passed.
void imu_fusion_rewind(ImuFusion *fusion, const ImuFusion *earlier);
// For a sensor that has been away: the orientation carries on from where it was.
void imu_fusion_resume(ImuFusion *fusion);
// For a sensor said to be at rest, whose present orientation is now taken as true.
void imu_fusion_settle(ImuFusion *fusion);
