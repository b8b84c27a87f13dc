// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/sensor_health.h"

#include <math.h>

#define NO_GRAVITY_G 0.02
#define FROZEN_TURNING_S 0.25
#define FROZEN_RESTING_S 2.0 // it does no harm, and a coarse sensor may well repeat itself at rest
#define RESTING_DEG_S 0.5
#define UNSEEN_TILT_DEG 10.0
#define JUMP_DEG 5.0
#define AVERAGING_SHARE (1.0 / 16)
enum { FEWEST_REPEATS = 7, TIMES_USUAL_REPEATS = 30, FEWEST_LIVELY = 20 };

static bool repeats_unusually(const Repeats *repeats) {
    return repeats->is_noisy && (double)repeats->repeats >=
                                    FEWEST_REPEATS + TIMES_USUAL_REPEATS * repeats->usual_repeats;
}

static void count_repeats(Repeats *repeats, Vector value, uint32_t clock_us) {
    const Vector change = vector_subtract(value, repeats->last), before = repeats->last_change;
    if (vector_length(change) == 0) {
        repeats->repeats++;
        return;
    }
    const bool reverses =
        change.x * before.x < 0 || change.y * before.y < 0 || change.z * before.z < 0;
    if (!repeats_unusually(repeats))
        repeats->usual_repeats +=
            AVERAGING_SHARE * ((double)repeats->repeats - repeats->usual_repeats);
    repeats->flicker += AVERAGING_SHARE * (reverses - repeats->flicker);
    repeats->is_noisy |= repeats->flicker > 0.5;
    repeats->last = value;
    repeats->last_change = change;
    repeats->repeats = 0;
    repeats->changed_us = clock_us;
}

static HealthVerdict judge_gyro(const Repeats *gyro, const ImuSample *sample, Vector bias_deg_s) {
    const bool rests =
        vector_length(vector_subtract(sample->rate_deg_s, bias_deg_s)) < RESTING_DEG_S;
    const bool has_dead_band = rests && vector_length(sample->rate_deg_s) == 0;
    if (!gyro->is_noisy || gyro->repeats == 0 || has_dead_band)
        return HEALTH_GOOD;
    const double repeated_s = (uint32_t)(sample->clock_us - gyro->changed_us) / 1e6;
    return repeats_unusually(gyro) && repeated_s >= (rests ? FROZEN_RESTING_S : FROZEN_TURNING_S)
               ? HEALTH_FROZEN
               : HEALTH_DOUBTFUL;
}

static bool misses_tilt(SensorHealth *health, const ImuSample *sample, Vector bias_deg_s) {
    const double step_s = (uint32_t)(sample->clock_us - health->clock_us) / 1e6;
    const Vector tilting_deg_s =
        vector_cross(vector_subtract(sample->rate_deg_s, bias_deg_s), sample->acceleration_g);
    health->clock_us = sample->clock_us;
    if (health->accelerometer.repeats == 0)
        health->unseen_tilt_deg = (Vector){0};
    else if (vector_length(health->unseen_tilt_deg) <= UNSEEN_TILT_DEG)
        health->unseen_tilt_deg =
            vector_add(health->unseen_tilt_deg, vector_scale(tilting_deg_s, step_s));
    return repeats_unusually(&health->accelerometer) &&
           vector_length(health->unseen_tilt_deg) > UNSEEN_TILT_DEG;
}

HealthVerdict sensor_health_of_sample(SensorHealth *health, const ImuSample *sample,
                                      Vector bias_deg_s) {
    const bool is_weightless =
        sample->has_acceleration && vector_length(sample->acceleration_g) < NO_GRAVITY_G;
    // A sketch with no accelerometer may print zeros for it.
    if (is_weightless && (health->had_gravity || vector_length(sample->rate_deg_s) == 0))
        return HEALTH_ZEROS;
    health->had_gravity |= sample->has_acceleration && !is_weightless;
    count_repeats(&health->gyro, sample->rate_deg_s, sample->clock_us);
    count_repeats(&health->accelerometer, sample->acceleration_g, sample->clock_us);
    const HealthVerdict gyro = judge_gyro(&health->gyro, sample, bias_deg_s);
    const bool lacks_gravity = misses_tilt(health, sample, bias_deg_s) || is_weightless;
    return gyro == HEALTH_GOOD && lacks_gravity ? HEALTH_NO_GRAVITY : gyro;
}

// These chips give zeros once they have lost their settings. Other formats do when re-centred.
HealthVerdict sensor_health_of_orientation(SensorHealth *health, const TrackerReading *reading) {
    if (reading->format != TRACKER_BNO055 && reading->format != TRACKER_MPU6050 &&
        reading->format != TRACKER_RAZOR)
        return HEALTH_GOOD;
    const Quaternion q = reading->orientation;
    const double step_deg = quaternion_angle_between_deg(q, health->orientation);
    const bool is_level = q.x == 0 && q.y == 0;
    if (is_level && q.z == 0 && step_deg > JUMP_DEG && health->lively_readings >= FEWEST_LIVELY)
        return HEALTH_ZEROS;
    health->lively_readings += !is_level && step_deg > 1e-4 && step_deg < JUMP_DEG;
    health->orientation = q;
    return HEALTH_GOOD;
}
