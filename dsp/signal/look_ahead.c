// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/look_ahead.h"

#include "dsp/base/memory.h"
#include "dsp/math/fractional_delay.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

// Eight points a sample miss a peak by at most 0.17 dB.
enum { PHASES = 8, TAPS = MIN_LOOK_AHEAD_FRAMES, PEAK_DELAY_FRAMES = TAPS / 2 };
// A light window, so that the top of the band counts too.
static const SincWindow WINDOW = {PEAK_DELAY_FRAMES, 3};

typedef struct {
    uint64_t frame;
    float peak;
} Peak;

struct LookAhead {
    size_t period_frames, span_frames;
    float taps[PHASES][TAPS], largest_overshoot;
    float **histories; // [channel][TAPS + frame]
    float *between;    // [frame]

    // The peaks of the span that no later one exceeds: a ring, from the oldest and highest.
    Peak *candidates;
    size_t oldest, candidate_count;
    uint64_t frame;

    double *weights; // [span]: a Hann window whose sum is 1
    float *gains;    // [span - 1 + frame], before smoothing
};

static void fill_tables(LookAhead *look_ahead) {
    for (size_t phase = 1; phase < PHASES; phase++) {
        float sum = 0;
        for (size_t tap = 0; tap < TAPS; tap++) {
            const double offset = (double)tap + 1 - PEAK_DELAY_FRAMES - (double)phase / PHASES;
            sum += fabsf(look_ahead->taps[phase][tap] = (float)windowed_sinc(WINDOW, offset));
        }
        look_ahead->largest_overshoot = fmaxf(look_ahead->largest_overshoot, sum);
    }
    const double half_frames = (double)(look_ahead->span_frames + 1) / 2;
    for (size_t i = 0; i < look_ahead->span_frames; i++)
        look_ahead->weights[i] =
            raised_cosine(1 - fabs((double)(i + 1) / half_frames - 1)) / half_frames;
    for (size_t i = 0; i < look_ahead->span_frames; i++)
        look_ahead->gains[i] = 1;
}

LookAhead *look_ahead_create(size_t channels, size_t period_frames, size_t ahead_frames) {
    LookAhead *look_ahead = allocate_aligned(1, sizeof *look_ahead);
    if (!look_ahead)
        return NULL;
    look_ahead->period_frames = period_frames;
    if (ahead_frames == 0)
        return look_ahead;
    const size_t span_frames = ahead_frames - PEAK_DELAY_FRAMES + 1;
    look_ahead->span_frames = span_frames;
    look_ahead->histories = allocate_channels(channels, TAPS + period_frames + LANES);
    look_ahead->between = allocate_aligned(period_frames + LANES, sizeof(float));
    look_ahead->candidates = allocate_aligned(span_frames, sizeof(Peak));
    look_ahead->weights = allocate_aligned(span_frames, sizeof(double));
    look_ahead->gains = allocate_aligned(span_frames + period_frames, sizeof(float));
    if (!look_ahead->histories || !look_ahead->between || !look_ahead->candidates ||
        !look_ahead->weights || !look_ahead->gains) {
        look_ahead_destroy(look_ahead);
        return NULL;
    }
    fill_tables(look_ahead);
    return look_ahead;
}

void look_ahead_destroy(LookAhead *look_ahead) {
    if (!look_ahead)
        return;
    free(look_ahead->histories);
    free(look_ahead->between);
    free(look_ahead->candidates);
    free(look_ahead->weights);
    free(look_ahead->gains);
    free(look_ahead);
}

ALSO_FOR_AVX2 static void interpolate(float *between, const float *history, const float *taps,
                                      size_t frames) {
    for (size_t frame = 0; frame < frames; frame += LANES) { // the buffers are padded
        Lanes even = {0}, odd = {0};
        for (size_t tap = 0; tap < TAPS; tap += 2) {
            even += taps[tap] * *(const Lanes *)(history + frame + tap);
            odd += taps[tap + 1] * *(const Lanes *)(history + frame + tap + 1);
        }
        *(Lanes *)(between + frame) = even + odd;
    }
}

void look_ahead_raise_peaks(LookAhead *look_ahead, const Limiter *limiter, size_t channel,
                            float *peaks, const float *samples) {
    const size_t frames = look_ahead->period_frames;
    if (look_ahead->span_frames == 0) {
        samples_raise_peaks(peaks, samples, frames);
        return;
    }
    float *history = look_ahead->histories[channel];
    memcpy(history + TAPS, samples, frames * sizeof(float));
    samples_raise_peaks(peaks, history + TAPS - PEAK_DELAY_FRAMES, frames);
    if (samples_peak(history, TAPS + frames) * look_ahead->largest_overshoot > limiter->ceiling)
        for (size_t phase = 1; phase < PHASES; phase++) {
            interpolate(look_ahead->between, history + 1, look_ahead->taps[phase], frames);
            samples_raise_peaks(peaks, look_ahead->between, frames);
        }
    memmove(history, history + frames, TAPS * sizeof(float));
}

static Peak *candidate(const LookAhead *look_ahead, size_t index) {
    const size_t at = look_ahead->oldest + index;
    return &look_ahead
                ->candidates[at < look_ahead->span_frames ? at : at - look_ahead->span_frames];
}

// Takes the next frame's peak, and returns the highest of the span that ends with it.
static float highest_peak(LookAhead *look_ahead, float peak) {
    size_t count = look_ahead->candidate_count;
    if (count && candidate(look_ahead, 0)->frame + look_ahead->span_frames <= look_ahead->frame) {
        look_ahead->oldest = (size_t)(candidate(look_ahead, 1) - look_ahead->candidates);
        count--;
    }
    while (count && candidate(look_ahead, count - 1)->peak <= peak)
        count--;
    *candidate(look_ahead, count) = (Peak){look_ahead->frame++, peak};
    look_ahead->candidate_count = count + 1;
    return candidate(look_ahead, 0)->peak;
}

// Every gain of a span suits the peak at its start, and so does their weighted mean.
float look_ahead_gains(LookAhead *look_ahead, Limiter *limiter, float *peaks_then_gains) {
    const size_t frames = look_ahead->period_frames, span_frames = look_ahead->span_frames;
    if (span_frames == 0)
        return limiter_gains_from_peaks(limiter, peaks_then_gains, frames);
    float *gains = look_ahead->gains, *newest = gains + span_frames - 1;
    for (size_t frame = 0; frame < frames; frame++)
        newest[frame] = highest_peak(look_ahead, peaks_then_gains[frame]);
    const float least = limiter_gains_from_peaks(limiter, newest, frames);

    bool steady = true;
    for (size_t i = 1; i < span_frames - 1 + frames; i++)
        steady &= gains[i] == gains[0];
    for (size_t frame = 0; frame < frames; frame++) {
        double mean = steady ? gains[0] : 0;
        for (size_t i = 0; !steady && i < span_frames; i++)
            mean += look_ahead->weights[i] * gains[frame + i];
        peaks_then_gains[frame] = (float)mean;
    }
    memmove(gains, gains + frames, (span_frames - 1) * sizeof(float));
    return least;
}
