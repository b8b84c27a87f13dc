// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/history.h"

#include <stdlib.h>

enum { LANES = 4 };
typedef float Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(4), may_alias));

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
    Lanes even = {0}, odd = {0};
    size_t i = 0;
    for (; i + 2 * LANES <= history->frames; i += 2 * LANES) {
        even += *(const Lanes *)(samples + i) * *(const Lanes *)(taps + i);
        odd += *(const Lanes *)(samples + i + LANES) * *(const Lanes *)(taps + i + LANES);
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
    for (; i + LANES <= frames; i += LANES)
        *(Lanes *)(taps + i) += gain * *(const Lanes *)(samples + i);
    for (; i < frames; i++)
        taps[i] += gain * samples[i];
}
