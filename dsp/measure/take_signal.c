// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/take_signal.h"

#include "dsp/math/units.h"

#include <stdlib.h>

enum { SHORTEST_ORDER = 11 };

static unsigned order_for(size_t taps) {
    unsigned order = SHORTEST_ORDER;
    while (((size_t)3 << order) / 4 < taps)
        order++;
    return order;
}

static void high_pass(float *samples, size_t frames, double cycles_per_frame, double damping) {
    const double warped = tan(M_PI * cycles_per_frame), squared = warped * warped;
    const double scale = 1 / (1 + 2 * damping * warped + squared);
    const double feedback[2] = {2 * (squared - 1) * scale,
                                (1 - 2 * damping * warped + squared) * scale};
    double state[2] = {0, 0};
    for (size_t i = 0; i < frames; i++) {
        const double in = scale * samples[i], out = in + state[0];
        state[0] = state[1] - 2 * in - feedback[0] * out;
        state[1] = in - feedback[1] * out;
        samples[i] = (float)out;
    }
}

static void fill(TakeSignal *signal, size_t fade_frames) {
    const TakePlan *const plan = &signal->plan;
    for (size_t i = 0; i < signal->sounding_frames; i++) {
        const size_t from_edge = min_size(min_size(i, signal->sounding_frames - i), fade_frames);
        const double fade = raised_cosine((double)from_edge / (double)fade_frames);
        signal->played[i] = signal->unfiltered[i] =
            (float)(fade * signal->excitation->samples[i % signal->period_frames]);
    }
    for (int pair = 1; pair <= 3 && plan->low_cut_hz > 0; pair += 2)
        high_pass(signal->played, signal->frames, plan->low_cut_hz / plan->rate_hz,
                  sin(pair * M_PI / 8));
    float peak = 1;
    for (size_t i = 0; i < signal->frames; i++)
        peak = fmaxf(peak, fabsf(signal->played[i]));
    signal->gain = gain_from_db(plan->level_db) / peak;
    for (size_t i = 0; i < signal->frames; i++) {
        signal->played[i] *= (float)signal->gain;
        signal->unfiltered[i] *= (float)signal->gain;
    }
}

TakeSignal *take_signal_create(TakePlan plan) {
    TakeSignal *const signal = calloc(1, sizeof *signal);
    if (!signal)
        return NULL;
    signal->plan = plan;
    signal->excitation = excitation_create(plan.kind, order_for(plan.taps), plan.rate_hz);
    if (signal->excitation) {
        signal->period_frames = signal->excitation->frames;
        const size_t fade_frames = signal->period_frames / 16;
        signal->sounding_frames = (plan.repeats + 1) * signal->period_frames + fade_frames;
        signal->frames = signal->sounding_frames + signal->period_frames;
        signal->unfiltered = calloc(signal->frames, sizeof(float));
        signal->played = calloc(signal->frames, sizeof(float));
        if (signal->unfiltered && signal->played) {
            fill(signal, fade_frames);
            return signal;
        }
    }
    take_signal_destroy(signal);
    return NULL;
}

void take_signal_destroy(TakeSignal *signal) {
    if (!signal)
        return;
    excitation_destroy(signal->excitation);
    free(signal->unfiltered);
    free(signal->played);
    free(signal);
}
