// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/sensor_fault.h"

#include <stdio.h>

#define EVEN_TURN_S 4.0 // no hand keeps that up
#define EVEN_TURN_DEG_S 1.5

static double even_rate_deg_s(const GyroBias *bias) {
    return vector_length(vector_subtract(bias->spell.mean_rate_deg_s, bias->bias_deg_s));
}

bool sensor_has_fault(const Pose *pose, SensorFault fault) {
    const GyroBias *bias = &pose->fusion.bias;
    switch (fault) {
    case FAULT_ZEROS:
        return pose->verdict == HEALTH_ZEROS;
    case FAULT_FROZEN:
        return pose->verdict == HEALTH_FROZEN;
    case FAULT_EVEN_TURN:
        return bias->spell.duration_s >= EVEN_TURN_S && even_rate_deg_s(bias) > EVEN_TURN_DEG_S;
    case FAULT_NO_GRAVITY:
        return pose->verdict == HEALTH_NO_GRAVITY;
    case FAULT_FALSE_GRAVITY:
        return pose->fusion.false_gravity_g != 0;
    case FAULT_GYRO_OFFSET:
        return gyro_bias_is_excessive(bias);
    default:
        return false;
    }
}

void sensor_fault_describe(const Pose *pose, SensorFault fault, char *text, size_t text_bytes) {
    const GyroBias *bias = &pose->fusion.bias;
    switch (fault) {
    case FAULT_ZEROS:
    case FAULT_FROZEN:
        snprintf(text, text_bytes,
                 "sensor fault: its readings are %s, so the last direction holds; check its wires "
                 "and supply",
                 fault == FAULT_ZEROS ? "all zero" : "frozen");
        return;
    case FAULT_EVEN_TURN:
        snprintf(text, text_bytes,
                 "it turns evenly at %.1f deg/s; if it is lying still, the gyro's offset has "
                 "changed: re-centre it",
                 even_rate_deg_s(bias));
        return;
    case FAULT_NO_GRAVITY:
        snprintf(text, text_bytes,
                 "the accelerometer is frozen or reads zero, so the gyro steers alone and the tilt "
                 "may drift");
        return;
    case FAULT_FALSE_GRAVITY:
        snprintf(text, text_bytes,
                 "the accelerometer is off: it reads %.2f g at rest, so the gyro steers alone and "
                 "the tilt may drift; run \"hedron track --calibrate\"",
                 pose->fusion.false_gravity_g);
        return;
    case FAULT_GYRO_OFFSET:
        snprintf(text, text_bytes,
                 "the gyro's offset of %.0f deg/s is learnt, but is more than a sound chip has",
                 vector_length(bias->bias_deg_s));
        return;
    default:
        snprintf(text, text_bytes, "%s", "");
    }
}
