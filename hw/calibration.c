// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/calibration.h"

#include "hw/axes.h"

#define STILL_S 1.0
#define STILL_DEG 2.5
#define LEAST_MOVE_DEG 25.0
#define MOST_MISFIT_DEG 25.0
#define MISFIT_PER_FLIP_DEG 3.0 // a hand is no more exact, so the plainer settings win
#define MISFIT_FOR_FRAME_DEG 15.0
#define LEAST_OFFSET_G 0.02

static const Vector zenith = {0, 0, 1};

static bool is_new_pose(const Calibration *calibration, Quaternion orientation) {
    for (size_t i = 0; i < calibration->held; i++)
        if (quaternion_angle_between_deg(calibration->orientations[i], orientation) <
            LEAST_MOVE_DEG)
            return false;
    return calibration->held < HELD_COUNT;
}

bool calibration_add(Calibration *calibration, const TrackerReading *reading, double time_s) {
    Quaternion orientation = reading->orientation;
    calibration->is_raw = reading->is_raw;
    calibration->has_acceleration = reading->is_raw && reading->imu.has_acceleration;
    if (reading->is_raw) {
        ImuSample rates = reading->imu;
        rates.has_acceleration = false;
        orientation = imu_fusion_add(&calibration->gyro, &rates);
    }
    const bool is_ready = !reading->is_raw || gyro_bias_is_confirmed(&calibration->gyro.bias);
    if (calibration->stillness.readings == 0 ||
        quaternion_angle_between_deg(calibration->stillness.orientation, orientation) > STILL_DEG) {
        calibration->stillness.readings = 0;
        calibration->stillness.since_s = time_s;
        calibration->stillness.orientation = orientation;
        calibration->stillness.acceleration_sum_g = (Vector){0};
    }
    calibration->stillness.readings++;
    calibration->stillness.acceleration_sum_g =
        vector_add(calibration->stillness.acceleration_sum_g, reading->imu.acceleration_g);
    if (!is_ready || time_s - calibration->stillness.since_s < STILL_S ||
        !is_new_pose(calibration, orientation))
        return false;
    calibration->orientations[calibration->held] = orientation;
    calibration->accelerations_g[calibration->held++] = vector_scale(
        calibration->stillness.acceleration_sum_g, 1 / (double)calibration->stillness.readings);
    return true;
}

static Vector unit(Vector v) {
    return vector_scale(v, 1 / fmax(vector_length(v), 1e-12));
}

static double angle_deg(Vector a, Vector b) {
    return degrees_from_radians(acos(clamp(vector_dot(unit(a), unit(b)), -1, 1)));
}

// Of the shorter turn from one orientation to another, on the sensor's axes.
static Vector axis_between(Quaternion from, Quaternion to) {
    const Quaternion step = quaternion_multiply(quaternion_inverse(from), to);
    return unit(vector_scale((Vector){step.x, step.y, step.z}, copysign(1, step.w)));
}

static Vector nearest_axis(Vector v) {
    if (fabs(v.z) >= fmax(fabs(v.x), fabs(v.y)))
        return (Vector){0, 0, copysign(1, v.z)};
    return fabs(v.x) > fabs(v.y) ? (Vector){copysign(1, v.x), 0, 0}
                                 : (Vector){0, copysign(1, v.y), 0};
}

// From the body's up, and roughly its right, on the sensor's axes.
static Attitude mounting_of(Vector up, Vector right) {
    const Vector front = unit(vector_cross(up, right)), left = vector_cross(up, front);
    const Attitude tilt = {0, degrees_from_radians(atan2(up.x, hypot(up.y, up.z))),
                           hypot(up.y, up.z) > 0.01 ? degrees_from_radians(atan2(up.y, up.z)) : 0};
    const Vector levelled_left = quaternion_rotate(quaternion_from_attitude(tilt), left);
    return (Attitude){remainder(90 - vector_azimuth_deg(levelled_left), 360), tilt.pitch_deg,
                      tilt.roll_deg};
}

// Gravity's changes between the poses are free of the offset, and tell which way is up: least
// squares by descent, from the axis of the turn to the left, which settles what they leave open.
static Vector gravity_ahead_g(const Calibration *calibration, size_t poses, Vector turn_axis) {
    enum { STEPS = 2000 };
    const double step = 0.05, trust_in_axis = 0.002;
    const Quaternion *q = calibration->orientations;
    const Vector *measured_g = calibration->accelerations_g;
    Vector up = turn_axis;
    for (int round = 0; round < STEPS; round++) {
        Vector slope = vector_scale(vector_subtract(unit(up), turn_axis), trust_in_axis);
        for (size_t i = 1; i < poses; i++) {
            const Quaternion back = quaternion_multiply(quaternion_inverse(q[i]), q[0]);
            const Vector miss = vector_subtract(vector_subtract(quaternion_rotate(back, up), up),
                                                vector_subtract(measured_g[i], measured_g[0]));
            slope = vector_add(
                slope, vector_subtract(quaternion_rotate(quaternion_inverse(back), miss), miss));
        }
        up = vector_subtract(up, vector_scale(slope, step));
    }
    return up;
}

// The up that the sensor reports against is one of its reference axes, unless it merely counts from
// where it started. Returns the body's up on the sensor's axes.
static Vector find_frame(Quaternion ahead, Vector turn_axis, Attitude *frame) {
    Vector up = quaternion_rotate(ahead, turn_axis);
    if (angle_deg(up, nearest_axis(up)) < MISFIT_FOR_FRAME_DEG)
        up = nearest_axis(up);
    *frame = (Attitude){0, degrees_from_radians(atan2(up.x, hypot(up.y, up.z))),
                        degrees_from_radians(atan2(up.y, up.z))};
    return quaternion_rotate(quaternion_inverse(ahead), up);
}

// Completes settings whose signs are given. Returns how far the moves are from those asked for.
static double fit_deg(const Calibration *calibration, size_t poses, PoseSettings *settings) {
    Quaternion q[HELD_COUNT];
    for (size_t i = 0; i < HELD_COUNT; i++)
        q[i] = pose_with_signs(calibration->orientations[i], settings);
    const Vector right = axis_between(q[HELD_AHEAD], q[HELD_UP]);
    const Vector turn_axis = axis_between(q[HELD_AHEAD], q[HELD_LEFT]);
    Vector up =
        calibration->is_raw ? turn_axis : find_frame(q[HELD_AHEAD], turn_axis, &settings->frame);
    if (calibration->has_acceleration) {
        const Vector gravity_g = gravity_ahead_g(calibration, poses, turn_axis);
        if (fabs(vector_length(gravity_g) - 1) < 0.15) { // else no offset is the cure
            up = unit(gravity_g);
            const Vector offset_g = vector_subtract(calibration->accelerations_g[HELD_AHEAD], up);
            settings->accelerometer_offset_g =
                vector_length(offset_g) > LEAST_OFFSET_G ? offset_g : (Vector){0};
        }
    }
    settings->mounting = mounting_of(up, right);
    const double misfit_deg = fmax(fabs(angle_deg(up, right) - 90), angle_deg(up, turn_axis));
    if (poses <= HELD_TILTED)
        return misfit_deg;
    return fmax(misfit_deg,
                angle_deg(axis_between(q[HELD_LEFT], q[HELD_TILTED]), vector_cross(up, right)));
}

bool calibration_solve(const Calibration *calibration, size_t poses, PoseSettings *settings,
                       Error *error) {
    enum { SIGN_CHOICES = 16 };
    double least_cost_deg = INFINITY;
    for (unsigned flips = 0; flips < (calibration->is_raw ? 1 : SIGN_CHOICES); flips++) {
        PoseSettings tried = {.invert_yaw = flips & 1,
                              .invert_pitch = flips & 2,
                              .invert_roll = flips & 4,
                              .inverse = flips & 8};
        const double misfit_deg = fit_deg(calibration, poses, &tried);
        const Vector frame_up = quaternion_rotate(quaternion_from_attitude(tried.frame), zenith);
        const double cost_deg = misfit_deg + MISFIT_PER_FLIP_DEG * __builtin_popcount(flips) +
                                (angle_deg(frame_up, zenith) > 1 ? MISFIT_FOR_FRAME_DEG : 0);
        if (misfit_deg < MOST_MISFIT_DEG && cost_deg < least_cost_deg) {
            least_cost_deg = cost_deg;
            *settings = tried;
        }
    }
    return isfinite(least_cost_deg) ||
           error_set(error, poses > HELD_TILTED
                                ? "the last move was not a tilt about the direction it pointed in"
                                : "the moves up and to the left were not at right angles; try "
                                  "again, and keep it level when it points left");
}
