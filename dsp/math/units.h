// SPDX-License-Identifier: GPL-3.0-or-later
// Unit conversions and small arithmetic. Any thread.
#pragma once

#include "dsp/base/sizes.h"

#include <math.h>

static inline double radians_from_degrees(double angle_deg) {
    return angle_deg * (M_PI / 180);
}

static inline double degrees_from_radians(double angle_rad) {
    return angle_rad * (180 / M_PI);
}

static inline double gain_from_db(double level_db) {
    return pow(10, level_db / 20);
}

// Silence reads as -300 dB, so that the result is always finite.
static inline double db_from_power(double power) {
    return 10 * log10(fmax(power, 1e-30));
}

static inline double db_from_gain(double gain) {
    return db_from_power(gain * gain);
}

static inline double clamp(double value, double low, double high) {
    return fmin(fmax(value, low), high);
}

// 0 up to 0, 1 from 1 on, and half a cosine between: every fade, taper and Hann window.
static inline double raised_cosine(double share) {
    return 0.5 - 0.5 * cos(M_PI * clamp(share, 0, 1));
}
