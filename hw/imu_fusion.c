// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/imu_fusion.h"

#include "hw/axes.h"

#define LONGEST_STEP_S 1.0   // beyond it the rate says nothing about the gap
#define LEVELLING_S 2.0      // long enough for the accelerations of a movement to cancel
#define FAST_LEVELLING_S 0.5 // while an unknown bias may be tipping it over
#define MOST_ACCELERATION_G 3.0
#define GRAVITY_TOLERANCE_G 0.12 // a sound MPU6050's offset and scale error together

static const Vector zenith = {0, 0, 1};

// Turns about a horizontal axis only, so the heading stays.
static Quaternion level_fully(Quaternion q, Vector measured_up) {
    const Vector up = quaternion_rotate(q, measured_up), axis = vector_cross(up, zenith);
    const double sine = vector_length(axis);
    if (sine < 1e-9)
        return q;
    return quaternion_multiply(quaternion_from_turn(vector_scale(axis, atan2(sine, up.z) / sine)),
                               q);
}

// The acceleration is not normalised: only then do a movement's accelerations average to nothing.
static Quaternion level_by_share(Quaternion q, Vector acceleration_g, double share) {
    if (vector_length(acceleration_g) > MOST_ACCELERATION_G)
        return q;
    const Vector tilt_rad = vector_cross(quaternion_rotate(q, acceleration_g), zenith);
    return quaternion_multiply(quaternion_from_turn(vector_scale(tilt_rad, fmin(share, 1))), q);
}

static void start(ImuFusion *fusion, const ImuSample *sample) {
    const Vector up = sample->has_acceleration ? sample->acceleration_g : zenith;
    fusion->orientation =
        quaternion_from_radians(0, atan2(up.x, hypot(up.y, up.z)), atan2(up.y, up.z));
    fusion->at_start = fusion->at_block_start = fusion->at_spell_start = fusion->orientation;
    fusion->has_started = true;
}

// A clock that runs backward belongs to a board that has been reset.
static double advance_clock_s(ImuFusion *fusion, uint32_t clock_us) {
    const uint32_t step_us = clock_us - fusion->clock_us;
    const double step_s = fusion->has_clock && step_us <= INT32_MAX ? step_us / 1e6 : 0;
    fusion->has_clock = true;
    fusion->clock_us = clock_us;
    fusion->elapsed_s += step_s;
    return step_s <= LONGEST_STEP_S ? step_s : 0;
}

static void integrate(ImuFusion *fusion, const ImuSample *sample, double step_s) {
    const Vector rate_deg_s = vector_subtract(sample->rate_deg_s, fusion->bias.bias_deg_s);
    Quaternion q = quaternion_multiply(
        fusion->orientation,
        quaternion_from_turn(vector_scale(rate_deg_s, radians_from_degrees(step_s))));
    const double levelling_s =
        gyro_bias_is_confirmed(&fusion->bias) ? LEVELLING_S : FAST_LEVELLING_S;
    if (sample->has_acceleration && fusion->false_gravity_g == 0)
        q = level_by_share(q, sample->acceleration_g, step_s / levelling_s);
    fusion->orientation = quaternion_normalise(q);
}

static void heed(ImuFusion *fusion, BiasNews news) {
    if (news == BIAS_NO_NEWS)
        return;
    if (news == BIAS_SPELL_BEGAN)
        fusion->at_spell_start = fusion->at_block_start;
    const Vector up = fusion->bias.spell.last_up;
    const double gravity_g = vector_length(up);
    if (fusion->bias.spell.is_rest && gravity_g > 0 && fabs(gravity_g - 1) > GRAVITY_TOLERANCE_G)
        fusion->false_gravity_g = gravity_g;
    if (news == BIAS_REPLACED)
        fusion->orientation = fusion->false_gravity_g == 0 ? level_fully(fusion->at_spell_start, up)
                                                           : fusion->at_spell_start;
    fusion->at_block_start = fusion->orientation;
}

// Until the first bias is known, what may be bias is not shown as a turn.
static bool shows_movement(const ImuFusion *fusion, const ImuSample *sample, BiasNews news) {
    return news == BIAS_MOVING || news == BIAS_REPLACED || fusion->elapsed_s > 1 ||
           vector_length(sample->rate_deg_s) > 2 * MAX_GYRO_BIAS_DEG_S;
}

Quaternion imu_fusion_add(ImuFusion *fusion, const ImuSample *sample) {
    if (!fusion->has_started)
        start(fusion, sample);
    const double step_s = advance_clock_s(fusion, sample->clock_us);
    integrate(fusion, sample, step_s);
    const BiasNews news = gyro_bias_add(&fusion->bias, sample, step_s);
    heed(fusion, news);
    fusion->has_moved |= shows_movement(fusion, sample, news);
    return fusion->has_moved ? fusion->orientation : fusion->at_start;
}

void imu_fusion_skip(ImuFusion *fusion, const ImuSample *sample) {
    advance_clock_s(fusion, sample->clock_us);
}

void imu_fusion_rewind(ImuFusion *fusion, const ImuFusion *earlier) {
    ImuFusion rewound = *earlier;
    rewound.elapsed_s = fusion->elapsed_s;
    rewound.has_clock = fusion->has_clock;
    rewound.clock_us = fusion->clock_us;
    rewound.bias = (GyroBias){earlier->bias.bias_deg_s, .evidence_s = earlier->bias.evidence_s};
    rewound.at_block_start = rewound.orientation;
    *fusion = rewound;
}

void imu_fusion_resume(ImuFusion *fusion) {
    fusion->false_gravity_g = 0;
    fusion->has_clock = false;
    fusion->at_block_start = fusion->orientation;
    gyro_bias_doubt(&fusion->bias);
}

void imu_fusion_settle(ImuFusion *fusion) {
    gyro_bias_trust_spell(&fusion->bias);
    fusion->at_block_start = fusion->at_spell_start = fusion->orientation;
}
