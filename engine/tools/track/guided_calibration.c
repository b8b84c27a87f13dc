// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/track/guided_calibration.h"

#include "dsp/base/log.h"

#include <stdio.h>

#define LAST_POSE_PATIENCE_S 15.0

static const char *const prompts[HELD_COUNT] = {
    "Point it straight ahead and level, best on a table, and keep it still",
    "Point it up, by half a right angle or more, and keep it still",
    "Point it to the left, level again, and keep it still",
    "Still pointing left, roll it clockwise by half a right angle or more, and keep it still",
};

void guided_calibration_add(GuidedCalibration *guide, const TrackerReading *reading,
                            double time_s) {
    if (guide->is_over)
        return;
    const bool advanced =
        calibration_add(&guide->calibration, reading, time_s) || !guide->has_begun;
    const size_t held = guide->calibration.held;
    guide->has_begun = true;
    if (advanced && held < HELD_COUNT) {
        notice("%zu of %d: %s", held + 1, HELD_COUNT, prompts[held]);
        guide->prompted_s = time_s;
    }
    guide->is_over = held == HELD_COUNT ||
                     (held == HELD_TILTED && time_s > guide->prompted_s + LAST_POSE_PATIENCE_S);
}

static void print_attitude(const char *key, Attitude attitude) {
    printf("%s = %ld %ld %ld\n", key, lround(attitude.yaw_deg), lround(attitude.pitch_deg),
           lround(attitude.roll_deg));
}

static void print_switch(const char *key, bool is_on) {
    if (is_on)
        printf("%s = on\n", key);
}

bool guided_calibration_print(const GuidedCalibration *guide, Error *error) {
    static const char *const directions[] = {"ahead", "up", "left"};
    const Calibration *calibration = &guide->calibration;
    if (calibration->held < HELD_TILTED)
        return error_set(
            error,
            "the calibration is not complete: the sensor was never still for a second pointing %s",
            directions[calibration->held]);
    PoseSettings found;
    const bool has_tilt = calibration->held == HELD_COUNT;
    if (!has_tilt || !calibration_solve(calibration, HELD_COUNT, &found, error)) {
        if (!calibration_solve(calibration, HELD_TILTED, &found, error))
            return false;
        notice("%s, so the sign of roll is not checked",
               has_tilt ? "the last move was no roll" : "it was not rolled");
    }
    notice(
        "Done. Put this in the rig's [tracker] section, in place of any mounting and signs there:");
    print_attitude("mounting", found.mounting);
    if (lround(found.frame.pitch_deg) != 0 || lround(found.frame.roll_deg) != 0)
        print_attitude("frame", found.frame);
    print_switch("inverse", found.inverse);
    print_switch("invert_yaw", found.invert_yaw);
    print_switch("invert_pitch", found.invert_pitch);
    print_switch("invert_roll", found.invert_roll);
    const Vector offset_g = found.accelerometer_offset_g;
    if (vector_length(offset_g) > 0)
        printf("accelerometer_offset = %.3f %.3f %.3f\n", offset_g.x, offset_g.y, offset_g.z);
    return true;
}
