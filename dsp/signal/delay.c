// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/delay.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <stdlib.h>

struct Delay {
    size_t channels, delay_frames, position;
    float history[]; // [channel * delay_frames + position]
};

Delay *delay_create(size_t channels, size_t delay_frames) {
    Delay *delay = allocate_aligned(1, sizeof *delay + channels * delay_frames * sizeof(float));
    if (delay) {
        delay->channels = channels;
        delay->delay_frames = delay_frames;
    }
    return delay;
}

void delay_destroy(Delay *delay) {
    free(delay);
}

static void exchange(float *restrict a, float *restrict b, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const float kept = a[i];
        a[i] = b[i];
        b[i] = kept;
    }
}

void delay_process(Delay *delay, float *const *samples, size_t frames) {
    for (size_t done = 0, run = 0; done < frames; done += run) {
        run = min_size(frames - done, delay->delay_frames - delay->position);
        for (size_t channel = 0; channel < delay->channels; channel++)
            if (samples[channel])
                exchange(samples[channel] + done,
                         delay->history + channel * delay->delay_frames + delay->position, run);
        delay->position = (delay->position + run) % delay->delay_frames;
    }
}
