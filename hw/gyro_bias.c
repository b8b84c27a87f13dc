// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/gyro_bias.h"

#include "dsp/math/units.h"

#include <string.h>

enum { FEWEST_IN_BLOCK = 4 };
#define BLOCK_S 0.25
#define STEADY_SPREAD_DEG_S 2.0 // RMS within a block, over all three axes
#define AGREEMENT_DEG_S 0.15    // between a block and its spell, unless noise calls for more
#define STEADY_TILT_DEG 1.0
#define SHORTEST_REST_S 1.0
#define LONGEST_TURN_S 180.0 // nobody turns evenly for longer
#define PATIENCE_S 80.0      // for a spell 1 degree a second from the bias; grows as the square
#define SAME_BIAS_DEG_S 0.2
#define EXCESS_PATIENCE_S 0.25 // for each degree a second by which a first bias is excessive
#define LONGEST_FIRST_S 5.0
#define DISPROVED_TILT_DEG 5.0
#define MEMORY_S 20.0 // the bias wanders with temperature

bool gyro_bias_is_confirmed(const GyroBias *bias) {
    return bias->evidence_s >= SHORTEST_REST_S;
}

static double largest_part(Vector v) {
    return fmax(fabs(v.x), fmax(fabs(v.y), fabs(v.z)));
}

bool gyro_bias_is_excessive(const GyroBias *bias) {
    return largest_part(bias->bias_deg_s) > MAX_GYRO_BIAS_DEG_S;
}

static Vector blend(Vector from, Vector to, double share) {
    return vector_add(from, vector_scale(vector_subtract(to, from), share));
}

static double angle_between_deg(Vector a, Vector b) {
    return degrees_from_radians(atan2(vector_length(vector_cross(a, b)), vector_dot(a, b)));
}

static void take_spell(GyroBias *bias) {
    bias->bias_deg_s = bias->spell.mean_rate_deg_s;
    bias->evidence_s = fmin(bias->spell.duration_s, MEMORY_S);
    bias->spell.is_rest = true;
}

// A sensor that was turning evenly at the start has left a bias that is much too large.
static bool undoes_false_bias(Vector known, Vector seen) {
    const Vector change = vector_subtract(seen, known);
    const Vector along = vector_scale(change, 1 / vector_length(change));
    const double known_deg_s = fabs(vector_dot(known, along));
    return known_deg_s > 2.5 && fabs(vector_dot(seen, along)) < 0.5 * known_deg_s;
}

// The part of a rate that would show as a change in the direction of gravity.
static Vector tilting_part(Vector rate_deg_s, Vector up) {
    const double squared = vector_dot(up, up);
    if (squared == 0)
        return (Vector){0};
    return vector_subtract(rate_deg_s, vector_scale(up, vector_dot(rate_deg_s, up) / squared));
}

static double time_to_believe_s(const GyroBias *bias, double distance_deg_s) {
    const Vector rate_deg_s = bias->spell.mean_rate_deg_s;
    const Vector change_deg_s = vector_subtract(rate_deg_s, bias->bias_deg_s);
    const Vector tilting_deg_s = tilting_part(change_deg_s, bias->spell.last_up);
    const double excess_deg_s =
        largest_part(vector_subtract(change_deg_s, tilting_deg_s)) - MAX_GYRO_BIAS_DEG_S;
    if (gyro_bias_is_excessive(bias) && largest_part(rate_deg_s) < MAX_GYRO_BIAS_DEG_S / 2)
        return 2 * BLOCK_S;
    if (vector_length(tilting_deg_s) * bias->spell.duration_s > DISPROVED_TILT_DEG &&
        vector_length(tilting_deg_s) > distance_deg_s / 4)
        return 2 * BLOCK_S;
    if (!gyro_bias_is_confirmed(bias) && excess_deg_s > 0)
        return fmin(2 * BLOCK_S + EXCESS_PATIENCE_S * excess_deg_s, LONGEST_FIRST_S);
    if (bias->evidence_s == 0)
        return 2 * BLOCK_S;
    if (!gyro_bias_is_confirmed(bias) || distance_deg_s < SAME_BIAS_DEG_S)
        return SHORTEST_REST_S;
    const double patience_s = fmin(PATIENCE_S * distance_deg_s * distance_deg_s, LONGEST_TURN_S);
    if (undoes_false_bias(bias->bias_deg_s, bias->spell.mean_rate_deg_s))
        return fmin(patience_s, bias->evidence_s + SHORTEST_REST_S);
    return patience_s;
}

static BiasNews judge_spell(GyroBias *bias, Vector block_rate_deg_s, double block_s) {
    if (bias->spell.is_rest) {
        bias->evidence_s = fmin(bias->evidence_s + block_s, MEMORY_S);
        bias->bias_deg_s =
            blend(bias->bias_deg_s, block_rate_deg_s, fmin(block_s / bias->evidence_s, 1));
        return BIAS_SPELL_GOES_ON;
    }
    const double distance_deg_s =
        vector_length(vector_subtract(bias->spell.mean_rate_deg_s, bias->bias_deg_s));
    if (bias->spell.duration_s < time_to_believe_s(bias, distance_deg_s))
        return BIAS_SPELL_GOES_ON;
    if (gyro_bias_is_confirmed(bias) && distance_deg_s < SAME_BIAS_DEG_S) {
        bias->spell.is_rest = true;
        return BIAS_SPELL_GOES_ON;
    }
    take_spell(bias);
    return BIAS_REPLACED;
}

static BiasNews end_block(GyroBias *bias) {
    const double count = (double)bias->block.count, block_s = bias->block.duration_s;
    const Vector rate = vector_scale(bias->block.rate_sum, 1 / count);
    const Vector up = vector_scale(bias->block.acceleration_sum,
                                   1 / fmax((double)bias->block.acceleration_count, 1));
    const double spread = sqrt(fmax(bias->block.rate_squares / count - vector_dot(rate, rate), 0));
    memset(&bias->block, 0, sizeof bias->block);
    if (spread > STEADY_SPREAD_DEG_S) {
        memset(&bias->spell, 0, sizeof bias->spell);
        return BIAS_MOVING;
    }
    const bool agrees = bias->spell.blocks > 0 &&
                        vector_length(vector_subtract(rate, bias->spell.mean_rate_deg_s)) <
                            fmax(AGREEMENT_DEG_S, 3.5 * spread / sqrt(count)) &&
                        angle_between_deg(up, bias->spell.first_up) < STEADY_TILT_DEG;
    if (!agrees) {
        memset(&bias->spell, 0, sizeof bias->spell);
        bias->spell.first_up = up;
    }
    bias->spell.blocks++;
    bias->spell.duration_s += block_s;
    bias->spell.last_up = up;
    bias->spell.mean_rate_deg_s = blend(bias->spell.mean_rate_deg_s, rate,
                                        fmin(block_s / fmin(bias->spell.duration_s, MEMORY_S), 1));
    return agrees ? judge_spell(bias, rate, block_s) : BIAS_SPELL_BEGAN;
}

BiasNews gyro_bias_add(GyroBias *bias, const ImuSample *sample, double step_s) {
    bias->block.count++;
    bias->block.duration_s += step_s;
    bias->block.rate_sum = vector_add(bias->block.rate_sum, sample->rate_deg_s);
    bias->block.rate_squares += vector_dot(sample->rate_deg_s, sample->rate_deg_s);
    if (sample->has_acceleration) {
        bias->block.acceleration_count++;
        bias->block.acceleration_sum =
            vector_add(bias->block.acceleration_sum, sample->acceleration_g);
    }
    if (bias->block.duration_s < BLOCK_S || bias->block.count < FEWEST_IN_BLOCK)
        return BIAS_NO_NEWS;
    return end_block(bias);
}

void gyro_bias_trust_spell(GyroBias *bias) {
    if (!bias->spell.is_rest && bias->spell.duration_s >= SHORTEST_REST_S)
        take_spell(bias);
}

void gyro_bias_doubt(GyroBias *bias) {
    *bias =
        (GyroBias){.bias_deg_s = bias->bias_deg_s, .evidence_s = fmin(bias->evidence_s, BLOCK_S)};
}
