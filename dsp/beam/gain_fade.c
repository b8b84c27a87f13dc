// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/gain_fade.h"

#include "dsp/base/memory.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"

#include <math.h>
#include <stdlib.h>

struct GainFade {
    size_t inputs, outputs, period_frames, fade_frames;
    size_t faded_frames;
    bool kept_waiting;
    float *gains;             // where the fade ends
    float *leftovers;         // where it began, less that
    float *curve;             // [fade_frames + period_frames]: from 1 down to 0
    float *levelled, *fading; // [period_frames]
};

GainFade *gain_fade_create(size_t inputs, size_t outputs, size_t period_frames,
                           size_t fade_frames) {
    GainFade *fade = calloc(1, sizeof *fade);
    if (!fade)
        return NULL;
    *fade = (GainFade){
        inputs,
        outputs,
        period_frames,
        fade_frames,
        .faded_frames = fade_frames,
        .gains = allocate_aligned(inputs * outputs, sizeof(float)),
        .leftovers = allocate_aligned(inputs * outputs, sizeof(float)),
        .curve = allocate_aligned(fade_frames + period_frames, sizeof(float)),
        .levelled = allocate_aligned(period_frames, sizeof(float)),
        .fading = allocate_aligned(period_frames, sizeof(float)),
    };
    if (!fade->gains || !fade->leftovers || !fade->curve || !fade->levelled || !fade->fading) {
        gain_fade_destroy(fade);
        return NULL;
    }
    for (size_t frame = 0; frame < fade_frames; frame++)
        fade->curve[frame] = (float)raised_cosine(1 - (double)(frame + 1) / (double)fade_frames);
    return fade;
}

void gain_fade_destroy(GainFade *fade) {
    if (!fade)
        return;
    free(fade->gains);
    free(fade->leftovers);
    free(fade->curve);
    free(fade->levelled);
    free(fade->fading);
    free(fade);
}

bool gain_fade_resting(const GainFade *fade) {
    return fade->faded_frames >= fade->fade_frames;
}

bool gain_fade_can_start(GainFade *fade, uint64_t frame) {
    const size_t fade_periods = (fade->fade_frames + fade->period_frames - 1) / fade->period_frames;
    const bool on_grid = frame / fade->period_frames % fade_periods == 0;
    fade->kept_waiting = !gain_fade_resting(fade) || (fade->kept_waiting && !on_grid);
    return !fade->kept_waiting;
}

void gain_fade_set(GainFade *fade, const double *gains) {
    for (size_t i = 0; i < fade->inputs * fade->outputs; i++)
        fade->gains[i] = (float)gains[i];
}

void gain_fade_start(GainFade *fade, const double *gains) {
    for (size_t i = 0; i < fade->inputs * fade->outputs; i++)
        fade->leftovers[i] = fade->gains[i] - (float)gains[i];
    gain_fade_set(fade, gains);
    fade->faded_frames = 0;
}

void gain_fade_mix(GainFade *fade, const float *const *inputs, const float *level,
                   float *const *outputs) {
    const size_t frames = fade->period_frames;
    const bool moving = !gain_fade_resting(fade);
    for (size_t input = 0; input < fade->inputs; input++) {
        lanes_multiply(fade->levelled, inputs[input], level, frames);
        if (moving)
            lanes_multiply(fade->fading, fade->levelled, &fade->curve[fade->faded_frames], frames);
        for (size_t output = 0; output < fade->outputs; output++) {
            const size_t path = output * fade->inputs + input;
            if (fade->gains[path] != 0)
                lanes_add_scaled(outputs[output], fade->levelled, fade->gains[path], frames);
            if (moving && fade->leftovers[path] != 0)
                lanes_add_scaled(outputs[output], fade->fading, fade->leftovers[path], frames);
        }
    }
    if (moving)
        fade->faded_frames += frames;
}
