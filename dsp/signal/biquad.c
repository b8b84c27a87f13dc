// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/biquad.h"

#include "dsp/base/memory.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"

#include <stdlib.h>

// An analogue polynomial in s, where s = i at the filter's frequency.
typedef struct {
    double s2, s1, s0;
} Quadratic;

// The bilinear transform, warped to be exact at the filter's frequency.
static Biquad from_analogue(Quadratic above, Quadratic below, double cycles_per_frame) {
    const double k = tan(M_PI * cycles_per_frame), kk = k * k;
    const double scale = 1 / (below.s2 + below.s1 * k + below.s0 * kk);
    return (Biquad){.b0 = (above.s2 + above.s1 * k + above.s0 * kk) * scale,
                    .b1 = 2 * (above.s0 * kk - above.s2) * scale,
                    .b2 = (above.s2 - above.s1 * k + above.s0 * kk) * scale,
                    .a1 = 2 * (below.s0 * kk - below.s2) * scale,
                    .a2 = (below.s2 - below.s1 * k + below.s0 * kk) * scale};
}

Biquad biquad_design(BiquadKind kind, double frequency_hz, double gain_db, double q,
                     double rate_hz) {
    const double a = gain_from_db(gain_db / 2), width = 1 / q, shelf_width = sqrt(a) / q;
    const Quadratic resonance = {1, width, 1};
    const Quadratic fractions[][2] = {
        [BIQUAD_LOWPASS] = {{0, 0, 1}, resonance},
        [BIQUAD_HIGHPASS] = {{1, 0, 0}, resonance},
        [BIQUAD_BANDPASS] = {{0, width, 0}, resonance},
        [BIQUAD_NOTCH] = {{1, 0, 1}, resonance},
        [BIQUAD_ALLPASS] = {{1, -width, 1}, resonance},
        [BIQUAD_PEAK] = {{1, width * a, 1}, {1, width / a, 1}},
        [BIQUAD_LOWSHELF] = {{a, a * shelf_width, a * a}, {a, shelf_width, 1}},
        [BIQUAD_HIGHSHELF] = {{a * a, a * shelf_width, a}, {1, shelf_width, a}},
    };
    return from_analogue(fractions[kind][0], fractions[kind][1], frequency_hz / rate_hz);
}

static Biquad first_order_cut(BiquadKind kind, double cycles_per_frame) {
    const double k = tan(M_PI * cycles_per_frame), a1 = (k - 1) / (k + 1);
    return kind == BIQUAD_LOWPASS ? (Biquad){.b0 = k / (k + 1), .b1 = k / (k + 1), .a1 = a1}
                                  : (Biquad){.b0 = 1 / (k + 1), .b1 = -1 / (k + 1), .a1 = a1};
}

static double butterworth_q(size_t order, size_t pair) {
    return 0.5 / sin(M_PI * ((double)pair + 0.5) / (double)order);
}

size_t biquad_butterworth(Biquad *stages, BiquadKind kind, size_t order, double frequency_hz,
                          double rate_hz) {
    for (size_t pair = 0; pair < order / 2; pair++)
        stages[pair] = biquad_design(kind, frequency_hz, 0, butterworth_q(order, pair), rate_hz);
    if (order % 2 != 0)
        stages[order / 2] = first_order_cut(kind, frequency_hz / rate_hz);
    return (order + 1) / 2;
}

// A Butterworth filter of half the order, twice. Its real pole, twice, is a stage with a Q of 0.5.
size_t biquad_linkwitz_riley(Biquad *stages, BiquadKind kind, size_t order, double frequency_hz,
                             double rate_hz) {
    for (size_t stage = 0; stage < order / 2; stage++)
        stages[stage] =
            biquad_design(kind, frequency_hz, 0, butterworth_q(order / 2, stage / 2), rate_hz);
    return order / 2;
}

double complex biquad_response(const Biquad *stages, size_t count, double frequency_hz,
                               double rate_hz) {
    const double complex delay = cexp(-2 * M_PI * I * frequency_hz / rate_hz);
    double complex gain = 1;
    for (const Biquad *stage = stages; stage < stages + count; stage++)
        gain *= (stage->b0 + delay * (stage->b1 + delay * stage->b2)) /
                (1 + delay * (stage->a1 + delay * stage->a2));
    return gain;
}

static double pole_radius(Biquad stage) {
    const double discriminant = stage.a1 * stage.a1 - 4 * stage.a2;
    return discriminant < 0 ? sqrt(stage.a2) : (fabs(stage.a1) + sqrt(discriminant)) / 2;
}

bool biquad_is_stable(Biquad stage) {
    return fabs(stage.a2) < 1 && fabs(stage.a1) < 1 + stage.a2;
}

// The slowest pole sets the rate of the fall, and every stage puts off its start.
size_t biquad_ring_frames(const Biquad *stages, size_t count, double fall_db) {
    double slowest_frames = 0, all_frames = 0;
    for (size_t stage = 0; stage < count; stage++) {
        const double radius = clamp(pole_radius(stages[stage]), 1e-9, 1 - 1e-12);
        const double time_constant_frames = -1 / log(radius);
        slowest_frames = fmax(slowest_frames, time_constant_frames);
        all_frames += 2 + 3 * time_constant_frames;
    }
    return (size_t)ceil(all_frames + slowest_frames * log(gain_from_db(fall_db)));
}

void biquad_filter(Biquad stage, float *samples, size_t count) {
    double next = 0, after_next = 0;
    for (size_t i = 0; i < count; i++) {
        const double in = samples[i], out = stage.b0 * in + next;
        next = stage.b1 * in + after_next - stage.a1 * out;
        after_next = stage.b2 * in - stage.a2 * out;
        samples[i] = (float)out;
    }
}

enum { GROUP_CHANNELS = 4, RUN_FRAMES = 64 };

typedef double Doubles __attribute__((vector_size(GROUP_CHANNELS * sizeof(double))));

// One stage of a group of channels, in transposed direct form II.
typedef struct {
    Doubles b0, b1, b2, a1, a2, next, after_next;
} Stage;

struct BiquadCascade {
    size_t channels, groups, max_stages;
    size_t *counts; // [channel], in whole groups
    Stage *stages;  // [group * max_stages + stage]
};

BiquadCascade *biquad_cascade_create(size_t channels, size_t max_stages) {
    BiquadCascade *cascade = calloc(1, sizeof *cascade);
    if (!cascade)
        return NULL;
    const size_t groups = (channels + GROUP_CHANNELS - 1) / GROUP_CHANNELS;
    *cascade = (BiquadCascade){channels, groups, max_stages,
                               allocate_aligned(groups * GROUP_CHANNELS + 1, sizeof(size_t)),
                               allocate_aligned(groups * max_stages + 1, sizeof(Stage))};
    if (!cascade->counts || !cascade->stages) {
        biquad_cascade_destroy(cascade);
        return NULL;
    }
    for (size_t stage = 0; stage < groups * max_stages; stage++)
        cascade->stages[stage].b0 += 1;
    return cascade;
}

void biquad_cascade_destroy(BiquadCascade *cascade) {
    if (!cascade)
        return;
    free(cascade->counts);
    free(cascade->stages);
    free(cascade);
}

void biquad_cascade_set(BiquadCascade *cascade, size_t channel, const Biquad *stages,
                        size_t count) {
    Stage *to = &cascade->stages[channel / GROUP_CHANNELS * cascade->max_stages];
    const size_t lane = channel % GROUP_CHANNELS;
    for (size_t i = 0; i < max_size(count, cascade->counts[channel]); i++) {
        const Biquad from = i < count ? stages[i] : BIQUAD_IDENTITY;
        to[i].b0[lane] = from.b0;
        to[i].b1[lane] = from.b1;
        to[i].b2[lane] = from.b2;
        to[i].a1[lane] = from.a1;
        to[i].a2[lane] = from.a2;
        if (i >= count)
            to[i].next[lane] = to[i].after_next[lane] = 0;
    }
    cascade->counts[channel] = count;
}

static size_t stages_in_use(const BiquadCascade *cascade, size_t group) {
    size_t count = 0;
    for (size_t lane = 0; lane < GROUP_CHANNELS; lane++)
        count = max_size(count, cascade->counts[group * GROUP_CHANNELS + lane]);
    return count;
}

void biquad_cascade_reset(BiquadCascade *cascade) {
    for (size_t group = 0; group < cascade->groups; group++) {
        Stage *stages = &cascade->stages[group * cascade->max_stages];
        for (size_t i = 0, count = stages_in_use(cascade, group); i < count; i++)
            stages[i].next = stages[i].after_next = (Doubles){0};
    }
}

// Frame by frame through all stages, so that the processor overlaps the stages' recursions.
ALSO_FOR_AVX2 static void run_group(Stage *stages, size_t count, const float *const *inputs,
                                    float *const *outputs, size_t frames) {
    for (size_t frame = 0; frame < frames; frame++) {
        Doubles in = {inputs[0][frame], inputs[1][frame], inputs[2][frame], inputs[3][frame]};
        for (Stage *stage = stages; stage < stages + count; stage++) {
            const Doubles out = stage->b0 * in + stage->next;
            stage->next = stage->b1 * in + stage->after_next - stage->a1 * out;
            stage->after_next = stage->b2 * in - stage->a2 * out;
            in = out;
        }
        const HalfLanes rounded = __builtin_convertvector(in, HalfLanes);
        outputs[0][frame] = rounded[0];
        outputs[1][frame] = rounded[1];
        outputs[2][frame] = rounded[2];
        outputs[3][frame] = rounded[3];
    }
}

// So that ringing ends in true silence, which later stages can skip.
static void drop_inaudible_ringing(Stage *stages, size_t count) {
    const double least_power = 1e-30;
    for (Stage *stage = stages; stage < stages + count; stage++) {
        const Doubles power = stage->next * stage->next + stage->after_next * stage->after_next;
        for (size_t lane = 0; lane < GROUP_CHANNELS; lane++)
            if (power[lane] < least_power)
                stage->next[lane] = stage->after_next[lane] = 0;
    }
}

void biquad_cascade_process(BiquadCascade *cascade, const float *const *inputs,
                            float *const *outputs, size_t frames) {
    static const float silence[RUN_FRAMES];
    float dropped[RUN_FRAMES];
    for (size_t group = 0; group < cascade->groups; group++) {
        Stage *stages = &cascade->stages[group * cascade->max_stages];
        const size_t count = stages_in_use(cascade, group);
        for (size_t done = 0; done < frames; done += RUN_FRAMES) {
            const float *from[GROUP_CHANNELS];
            float *to[GROUP_CHANNELS];
            for (size_t lane = 0; lane < GROUP_CHANNELS; lane++) {
                const size_t channel = group * GROUP_CHANNELS + lane;
                const bool exists = channel < cascade->channels;
                from[lane] = exists && inputs[channel] ? inputs[channel] + done : silence;
                to[lane] = exists && outputs[channel] ? outputs[channel] + done : dropped;
            }
            run_group(stages, count, from, to, min_size(RUN_FRAMES, frames - done));
        }
        drop_inaudible_ringing(stages, count);
    }
}
