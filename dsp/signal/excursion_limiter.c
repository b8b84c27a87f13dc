// SPDX-License-Identifier: GPL-3.0-or-later
// Beside each real cone runs a ladder of ever stiffer ones of the same mass, which move less in the
// bass and alike in the treble. The real cone is made to move as a weighted mean of them, by the
// inverse of its model. The weights suit the peaks of the whole look-ahead, and so does any mean of
// such weights: smoothing them keeps the bound exact, on onsets too.
#include "dsp/signal/excursion_limiter.h"

#include "dsp/base/memory.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"
#include "dsp/signal/delay.h"

#include <complex.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { RUNGS = 8, SMOOTHERS = 3, COASTS = 6 }; // rung 0 is the real cone

static const double LOOKAHEAD_S = 0.005;
static const double STIFFEST_HZ = 1500; // takes 0.3 dB from 3 kHz
static const double USED_TRAVEL = 0.98; // the rest is for fades that follow
static const double HOLD_S = 0.06, RELEASE_DB_PER_S = 30;
// A peak this near the held one renews the hold. The release falls by less within the look-ahead.
static const double RENEWING_SHARE = 0.98;
// Weights are smoothed as integers, so that their running sums never drift.
static const int64_t WHOLE_WEIGHT = 1 << 30;

typedef struct {
    double at[RUNGS];
} PerRung;

// travel = drive * sample + last * (the last travel) + earlier * (the one before), in limits.
typedef struct {
    PerRung drive, last, earlier;
    // The same two factors for the real cone with no signal, at times over a quarter of its cycle.
    double coast_last[COASTS], coast_earlier[COASTS];
} Ladder;

typedef struct {
    PerRung last, earlier;
} Travels;

typedef struct {
    Travels ahead, now;
    double last_change, earlier_change; // of the real cone's travel
} Channel;

typedef struct {
    int64_t at[SMOOTHERS][RUNGS];
} SmootherRow;

struct ExcursionLimiter {
    Ladder ladder;
    PerRung bass_gains;
    double limit_mm, release_factor;
    size_t channel_count, hold_frames, smoother_frames;

    Channel *channels;
    Delay *delay;
    PerRung *peaks_then_weights; // [frame]
    PerRung held;
    size_t hold_frames_left[RUNGS];
    SmootherRow sums, *history; // [smoother_frames]
    size_t oldest;
};

static size_t smoother_frames(double rate_hz) {
    return (size_t)(LOOKAHEAD_S * rate_hz / SMOOTHERS) + 1;
}

size_t excursion_limiter_latency_frames(double rate_hz) {
    return SMOOTHERS * (smoother_frames(rate_hz) - 1);
}

// The poles are the analogue cone's. There are no zeros, so the inverse has three taps.
static void design_ladder(ExcursionLimiter *limiter, const Cone *cone, double rate_hz) {
    const double span = fmax(STIFFEST_HZ / cone->resonance_hz, 2);
    const double real_rad = 2 * M_PI * cone->resonance_hz / rate_hz;
    // A stiffer cone keeps any damping beyond Butterworth's, or it would move more somewhere.
    const double excess = fmax(pow(cone->resonance_q, -2) - 2, 0) * real_rad * real_rad;
    for (size_t rung = 0; rung < RUNGS; rung++) {
        const double rad = real_rad * pow(span, (double)rung / (RUNGS - 1));
        const double damping = rung ? sqrt(2 * rad * rad + excess) : rad / cone->resonance_q;
        const double last =
            2 * exp(-damping / 2) * creal(ccosh(csqrt(damping * damping / 4 - rad * rad)));
        const double earlier = -exp(-damping);
        limiter->bass_gains.at[rung] = pow(real_rad / rad, 2);
        limiter->ladder.last.at[rung] = last;
        limiter->ladder.earlier.at[rung] = earlier;
        limiter->ladder.drive.at[rung] = (1 - last - earlier) * limiter->bass_gains.at[rung] *
                                         cone->full_scale_mm / limiter->limit_mm;
    }
}

static void design_coasts(Ladder *ladder, double frames_per_cycle) {
    double from_last[2] = {1, 0}, from_earlier[2] = {0, 1}; // now, and a frame before
    for (size_t coast = 0, frame = 0; coast < COASTS; coast++) {
        for (; (double)frame < frames_per_cycle / 4 * (double)(coast + 1) / COASTS; frame++)
            for (size_t i = 0; i < 2; i++) {
                double *travel = i ? from_earlier : from_last;
                const double next =
                    ladder->last.at[0] * travel[0] + ladder->earlier.at[0] * travel[1];
                travel[1] = travel[0];
                travel[0] = next;
            }
        ladder->coast_last[coast] = from_last[0];
        ladder->coast_earlier[coast] = from_earlier[0];
    }
}

static void fill_smoothers(ExcursionLimiter *limiter) {
    int64_t value = WHOLE_WEIGHT;
    for (size_t stage = 0; stage < SMOOTHERS; stage++) {
        for (size_t frame = 0; frame < limiter->smoother_frames; frame++)
            limiter->history[frame].at[stage][0] = value;
        limiter->sums.at[stage][0] = value *= (int64_t)limiter->smoother_frames;
    }
}

ExcursionLimiter *excursion_limiter_create(const Cone *cone, size_t channels, double rate_hz,
                                           size_t most_frames) {
    ExcursionLimiter *limiter = allocate_aligned(1, sizeof *limiter);
    if (!limiter)
        return NULL;
    *limiter = (ExcursionLimiter){
        .limit_mm = USED_TRAVEL * cone->max_mm,
        .release_factor = gain_from_db(-RELEASE_DB_PER_S / rate_hz),
        .channel_count = channels,
        .hold_frames = (size_t)(HOLD_S * rate_hz),
        .smoother_frames = smoother_frames(rate_hz),
        .channels = allocate_aligned(channels, sizeof(Channel)),
        .delay = delay_create(channels, excursion_limiter_latency_frames(rate_hz)),
        .peaks_then_weights = allocate_aligned(most_frames, sizeof(PerRung)),
        .history = allocate_aligned(smoother_frames(rate_hz), sizeof(SmootherRow)),
    };
    if (!limiter->channels || !limiter->delay || !limiter->peaks_then_weights ||
        !limiter->history) {
        excursion_limiter_destroy(limiter);
        return NULL;
    }
    design_ladder(limiter, cone, rate_hz);
    design_coasts(&limiter->ladder, rate_hz / cone->resonance_hz);
    fill_smoothers(limiter);
    return limiter;
}

void excursion_limiter_destroy(ExcursionLimiter *limiter) {
    if (!limiter)
        return;
    free(limiter->channels);
    delay_destroy(limiter->delay);
    free(limiter->peaks_then_weights);
    free(limiter->history);
    free(limiter);
}

static inline double move(const Ladder *ladder, Travels *travels, size_t rung, double sample) {
    const double travel = ladder->drive.at[rung] * sample +
                          ladder->earlier.at[rung] * travels->earlier.at[rung] +
                          ladder->last.at[rung] * travels->last.at[rung];
    travels->earlier.at[rung] = travels->last.at[rung];
    return travels->last.at[rung] = travel;
}

static inline double larger_size(double size, double value) {
    return fabs(value) > size ? fabs(value) : size;
}

ALSO_FOR_AVX2 static void raise_peaks(const Ladder *restrict ladder, Travels *restrict travels,
                                      const float *samples, PerRung *restrict peaks, size_t frames,
                                      bool coasting) {
    for (size_t frame = 0; frame < frames; frame++) {
        double *peak = peaks[frame].at;
        for (size_t rung = 0; rung < RUNGS; rung++)
            peak[rung] = larger_size(peak[rung], move(ladder, travels, rung, samples[frame]));
        for (size_t coast = 0; coasting && coast < COASTS; coast++)
            for (size_t rung = 0; rung < RUNGS; rung++)
                peak[rung] = larger_size(
                    peak[rung], ladder->coast_last[coast] * travels->last.at[rung] +
                                    ladder->coast_earlier[coast] * travels->earlier.at[rung]);
    }
}

static void hold_peaks(ExcursionLimiter *limiter, const PerRung *peaks) {
    for (size_t rung = 0; rung < RUNGS; rung++) {
        double *held = &limiter->held.at[rung];
        if (limiter->hold_frames_left[rung] > 0)
            limiter->hold_frames_left[rung]--;
        else
            *held *= limiter->release_factor;
        if (peaks->at[rung] > RENEWING_SHARE * *held)
            limiter->hold_frames_left[rung] = limiter->hold_frames;
        if (peaks->at[rung] > *held)
            *held = peaks->at[rung];
    }
}

// The softest rung that keeps within the limit, with as much of the one before as fits. Past the
// stiffest comes a cone that stands still.
static void choose_weights(const PerRung *held, int64_t *weights) {
    size_t rung = 0;
    while (rung < RUNGS && held->at[rung] > 1)
        rung++;
    int64_t softer = 0;
    if (rung > 0) {
        const double within = rung < RUNGS ? held->at[rung] : 0;
        softer = (int64_t)((double)WHOLE_WEIGHT * (1 - within) / (held->at[rung - 1] - within));
        weights[rung - 1] = softer;
    }
    if (rung < RUNGS)
        weights[rung] = WHOLE_WEIGHT - softer;
}

// Three running means in a row: the inverse model takes the weights' second derivative.
static void smooth_weights(ExcursionLimiter *limiter, const int64_t *chosen, PerRung *weights) {
    SmootherRow *oldest = &limiter->history[limiter->oldest];
    if (++limiter->oldest == limiter->smoother_frames)
        limiter->oldest = 0;
    const double frames = (double)limiter->smoother_frames;
    const double whole = (double)WHOLE_WEIGHT * frames * frames * frames;
    for (size_t rung = 0; rung < RUNGS; rung++) {
        int64_t value = chosen[rung];
        for (size_t stage = 0; stage < SMOOTHERS; stage++) {
            limiter->sums.at[stage][rung] += value - oldest->at[stage][rung];
            oldest->at[stage][rung] = value;
            value = limiter->sums.at[stage][rung];
        }
        weights->at[rung] = (double)value / whole;
    }
}

// Summed as a tree, which vectorises.
static inline double weighted_sum(const PerRung *weights, const PerRung *values) {
    double pairs[RUNGS / 2];
    for (size_t i = 0; i < RUNGS / 2; i++)
        pairs[i] =
            weights->at[i] * values->at[i] + weights->at[i + RUNGS / 2] * values->at[i + RUNGS / 2];
    return (pairs[0] + pairs[2]) + (pairs[1] + pairs[3]);
}

// Returns the largest travel.
ALSO_FOR_AVX2 static double steer_cone(const Ladder *restrict ladder, Channel *restrict channel,
                                       const PerRung *restrict weights, float *samples,
                                       size_t frames) {
    const double per_travel = 1 / ladder->drive.at[0];
    double largest = 0;
    for (size_t frame = 0; frame < frames; frame++) {
        const double sample = samples[frame];
        for (size_t rung = 0; rung < RUNGS; rung++)
            move(ladder, &channel->now, rung, sample);
        const double travel = weighted_sum(&weights[frame], &channel->now.last);
        const double change = travel - channel->now.last.at[0];
        samples[frame] =
            (float)(sample + per_travel * (change - ladder->last.at[0] * channel->last_change -
                                           ladder->earlier.at[0] * channel->earlier_change));
        channel->earlier_change = channel->last_change;
        channel->last_change = change;
        largest = larger_size(largest, travel);
    }
    return largest;
}

ExcursionReport excursion_limiter_process(ExcursionLimiter *limiter, float *const *samples,
                                          size_t frames, bool may_be_cut) {
    PerRung *rows = limiter->peaks_then_weights;
    memset(rows, 0, frames * sizeof *rows);
    for (size_t i = 0; i < limiter->channel_count; i++)
        raise_peaks(&limiter->ladder, &limiter->channels[i].ahead, samples[i], rows, frames,
                    may_be_cut);

    ExcursionReport report = {.bass_gain = 1};
    for (size_t frame = 0; frame < frames; frame++) {
        int64_t chosen[RUNGS] = {0};
        hold_peaks(limiter, &rows[frame]);
        choose_weights(&limiter->held, chosen);
        smooth_weights(limiter, chosen, &rows[frame]);
        report.bass_gain = fmin(report.bass_gain, weighted_sum(&rows[frame], &limiter->bass_gains));
    }

    delay_process(limiter->delay, samples, frames);
    for (size_t i = 0; i < limiter->channel_count; i++) {
        const double travel =
            steer_cone(&limiter->ladder, &limiter->channels[i], rows, samples[i], frames);
        report.travel_mm = fmax(report.travel_mm, travel * limiter->limit_mm);
    }
    return report;
}

void excursion_limiter_bypass(ExcursionLimiter *limiter, float *const *samples, size_t frames) {
    delay_process(limiter->delay, samples, frames);
}
