// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/history.h"

#include "dsp/math/lanes.h"

#include <stdlib.h>

bool history_init(History *history, size_t frames) {
    *history = (History){.frames = frames, .samples = calloc(2 * frames, sizeof(float))};
    return history->samples != NULL;
}

float history_push(History *history, float sample) {
    history->newest = (history->newest ? history->newest : history->frames) - 1;
    const float oldest = history->samples[history->newest];
    history->samples[history->newest] = sample;
    history->samples[history->newest + history->frames] = sample;
    return oldest;
}

float history_filter(const History *history, const float *taps) {
    const float *samples = history->samples + history->newest;
    HalfLanes even = {0}, odd = {0};
    size_t i = 0;
    for (; i + 2 * HALF_LANES <= history->frames; i += 2 * HALF_LANES) {
        even += *(const HalfLanes *)(samples + i) * *(const HalfLanes *)(taps + i);
        odd += *(const HalfLanes *)(samples + i + HALF_LANES) *
               *(const HalfLanes *)(taps + i + HALF_LANES);
    }
    even += odd;
    float sum = even[0] + even[1] + even[2] + even[3];
    for (; i < history->frames; i++)
        sum += samples[i] * taps[i];
    return sum;
}

void history_add_to(const History *history, float gain, float *taps) {
    const float *samples = history->samples + history->newest;
    const size_t frames = history->frames;
    size_t i = 0;
    for (; i + HALF_LANES <= frames; i += HALF_LANES)
        *(HalfLanes *)(taps + i) += gain * *(const HalfLanes *)(samples + i);
    for (; i < frames; i++)
        taps[i] += gain * samples[i];
}
