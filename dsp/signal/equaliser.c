// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/equaliser.h"

#include "dsp/base/limits.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

static const double FADE_S = 0.02;
// A new curve hears as much of the past as it needs to settle, if it can catch up in the time.
static const double SETTLED_DB = 100, LONGEST_PAST_S = 0.5, CATCH_UP_S = 0.02;
// What catching up may cost, in samples through one stage: about a tenth of a core.
static const double CATCH_UP_STEPS_PER_S = 2e8;
enum { FASTEST_CATCH_UP = 32 };

typedef struct {
    BiquadCascade *cascade;
    size_t delay_frames;
} Bank;

struct Equaliser {
    size_t channels, period_frames, fade_frames;
    BiquadCascade *fixed;
    size_t *fixed_delays_frames; // [channel]
    // [channel][history_frames]: a ring of whole periods of the fixed filters' output. Its first
    // period is repeated after its end, so that any period's worth lies in one piece.
    float **history;
    size_t history_frames, newest_frame; // where the present period starts

    Bank playing, coming;
    bool changing;
    size_t periods_behind, catch_up_periods, faded_frames;
    float **coming_outputs; // [channel][period_frames]
    float *fade;            // [fade_frames + period_frames], rising to 1
};

// The gain goes into a stage, which saves a pass over the samples.
static void set_curve(BiquadCascade *cascade, size_t channel, const EqCurve *curve) {
    Biquad stages[EQ_MAX_STAGES];
    stages[0] = BIQUAD_IDENTITY;
    memcpy(stages, curve->stages, curve->count * sizeof *stages);
    stages[0].b0 *= curve->gain;
    stages[0].b1 *= curve->gain;
    stages[0].b2 *= curve->gain;
    biquad_cascade_set(cascade, channel, stages, max_size(curve->count, curve->gain != 1));
}

static void load(Bank *bank, size_t channels, const EqCurve *curve) {
    for (size_t channel = 0; channel < channels; channel++)
        set_curve(bank->cascade, channel, curve);
    biquad_cascade_reset(bank->cascade);
    bank->delay_frames = curve->delay_frames;
}

static bool fill(Equaliser *equaliser, const EqCurve *fixed, const EqCurve *shared, Error *error) {
    const size_t channels = equaliser->channels, period = equaliser->period_frames;
    size_t fixed_delay_frames = 0, fixed_stages = 1;
    for (size_t channel = 0; channel < channels; channel++) {
        fixed_delay_frames = max_size(fixed_delay_frames, fixed[channel].delay_frames);
        fixed_stages = max_size(fixed_stages, fixed[channel].count);
    }
    const size_t past_frames =
        fixed_delay_frames + (size_t)((EQ_MAX_DELAY_MS / 1e3 + LONGEST_PAST_S) * shared->rate_hz);
    equaliser->history_frames = (past_frames / period + 3) * period;
    equaliser->fade_frames = (size_t)lround(FADE_S * shared->rate_hz);
    if (!memory_check(equaliser_memory_bytes(equaliser), "the equaliser", error))
        return false;
    equaliser->fixed = biquad_cascade_create(channels, fixed_stages);
    equaliser->playing.cascade = biquad_cascade_create(channels, EQ_MAX_STAGES);
    equaliser->coming.cascade = biquad_cascade_create(channels, EQ_MAX_STAGES);
    equaliser->fixed_delays_frames = allocate_aligned(channels, sizeof(size_t));
    equaliser->history = allocate_channels(channels, equaliser->history_frames + period);
    equaliser->coming_outputs = allocate_channels(channels, period);
    equaliser->fade = allocate_aligned(equaliser->fade_frames + period, sizeof(float));
    if (!equaliser->fixed || !equaliser->playing.cascade || !equaliser->coming.cascade ||
        !equaliser->fixed_delays_frames || !equaliser->history || !equaliser->coming_outputs ||
        !equaliser->fade)
        return error_no_memory(error);
    for (size_t frame = 0; frame < equaliser->fade_frames + period; frame++)
        equaliser->fade[frame] =
            (float)raised_cosine((double)frame / (double)equaliser->fade_frames);
    for (size_t channel = 0; channel < channels; channel++) {
        set_curve(equaliser->fixed, channel, &fixed[channel]);
        equaliser->fixed_delays_frames[channel] = fixed[channel].delay_frames;
    }
    load(&equaliser->playing, channels, shared);
    return true;
}

Equaliser *equaliser_create(const EqCurve *fixed, size_t channels, const EqCurve *shared,
                            size_t period_frames, Error *error) {
    Equaliser *equaliser = malloc(sizeof *equaliser);
    if (!equaliser)
        return error_null(error, "out of memory");
    *equaliser = (Equaliser){.channels = channels, .period_frames = period_frames};
    if (fill(equaliser, fixed, shared, error))
        return equaliser;
    equaliser_destroy(equaliser);
    return NULL;
}

void equaliser_destroy(Equaliser *equaliser) {
    if (!equaliser)
        return;
    biquad_cascade_destroy(equaliser->fixed);
    biquad_cascade_destroy(equaliser->playing.cascade);
    biquad_cascade_destroy(equaliser->coming.cascade);
    free(equaliser->fixed_delays_frames);
    free(equaliser->history);
    free(equaliser->coming_outputs);
    free(equaliser->fade);
    free(equaliser);
}

size_t equaliser_memory_bytes(const Equaliser *equaliser) {
    return equaliser->channels * (equaliser->history_frames + 2 * equaliser->period_frames) *
           sizeof(float);
}

bool equaliser_change(Equaliser *equaliser, const EqCurve *shared) {
    if (equaliser->changing)
        return false;
    load(&equaliser->coming, equaliser->channels, shared);
    const double steps_per_s =
        (double)(equaliser->channels * (shared->count + 2)) * shared->rate_hz;
    const double speed = floor(clamp(CATCH_UP_STEPS_PER_S / steps_per_s, 1, FASTEST_CATCH_UP));
    const size_t past_frames =
        min_size(biquad_ring_frames(shared->stages, shared->count, SETTLED_DB),
                 (size_t)(fmin(LONGEST_PAST_S, speed * CATCH_UP_S) * shared->rate_hz));
    equaliser->periods_behind =
        (past_frames + equaliser->period_frames - 1) / equaliser->period_frames;
    equaliser->catch_up_periods = (size_t)speed;
    equaliser->faded_frames = 0;
    equaliser->changing = true;
    return true;
}

static void remember(Equaliser *equaliser, const float *const *inputs) {
    const size_t period = equaliser->period_frames;
    equaliser->newest_frame = (equaliser->newest_frame + period) % equaliser->history_frames;
    float *newest[MAX_CHANNELS];
    for (size_t channel = 0; channel < equaliser->channels; channel++)
        newest[channel] = equaliser->history[channel] + equaliser->newest_frame;
    biquad_cascade_process(equaliser->fixed, inputs, newest, period);
    for (size_t channel = 0; equaliser->newest_frame == 0 && channel < equaliser->channels;
         channel++)
        memcpy(newest[channel] + equaliser->history_frames, newest[channel],
               period * sizeof(float));
}

static void play(const Equaliser *equaliser, const Bank *bank, size_t periods_ago,
                 float *const *outputs) {
    const size_t start = equaliser->newest_frame + equaliser->history_frames -
                         periods_ago * equaliser->period_frames - bank->delay_frames;
    const float *delayed[MAX_CHANNELS];
    for (size_t channel = 0; channel < equaliser->channels; channel++)
        delayed[channel] =
            equaliser->history[channel] +
            (start - equaliser->fixed_delays_frames[channel]) % equaliser->history_frames;
    biquad_cascade_process(bank->cascade, delayed, outputs, equaliser->period_frames);
}

// Leaves the present period in coming_outputs, once it has got that far.
static bool catch_up(Equaliser *equaliser) {
    const size_t gained = min_size(equaliser->periods_behind, equaliser->catch_up_periods);
    for (size_t period = 0; period <= gained; period++)
        play(equaliser, &equaliser->coming, equaliser->periods_behind - period,
             equaliser->coming_outputs);
    equaliser->periods_behind -= gained;
    return equaliser->periods_behind == 0;
}

static void crossfade(float *restrict from, const float *restrict to, const float *restrict shares,
                      size_t frames) {
    for (size_t frame = 0; frame < frames; frame++)
        from[frame] = (1 - shares[frame]) * from[frame] + shares[frame] * to[frame];
}

void equaliser_process(Equaliser *equaliser, const float *const *inputs, float *const *outputs) {
    remember(equaliser, inputs);
    play(equaliser, &equaliser->playing, 0, outputs);
    if (!equaliser->changing || !catch_up(equaliser))
        return;
    for (size_t channel = 0; channel < equaliser->channels; channel++)
        crossfade(outputs[channel], equaliser->coming_outputs[channel],
                  equaliser->fade + equaliser->faded_frames, equaliser->period_frames);
    equaliser->faded_frames += equaliser->period_frames;
    if (equaliser->faded_frames >= equaliser->fade_frames) {
        const Bank spare = equaliser->playing;
        equaliser->playing = equaliser->coming;
        equaliser->coming = spare;
        equaliser->changing = false;
    }
}
