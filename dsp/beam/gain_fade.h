// SPDX-License-Identifier: GPL-3.0-or-later
// A matrix of gains that changes by raised-cosine crossfades. A fade always runs to its end, so the
// gains never leave the straight line between two given matrices, and machines that are given the
// same matrices at the same frames agree. All but creating and destroying is for the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct GainFade GainFade;

// The gains start at zero. NULL without memory.
GainFade *gain_fade_create(size_t inputs, size_t outputs, size_t period_frames, size_t fade_frames);
void gain_fade_destroy(GainFade *fade);

bool gain_fade_resting(const GainFade *fade);
// Ask in each period in which new gains are waiting. Gains that had to wait for a fade start on a
// fixed grid of frames, so that a machine that joins a rapid stream of them falls into step.
bool gain_fade_can_start(GainFade *fade, uint64_t frame);
// gains[output * inputs + input]. The first jumps to them, and may be called before playing.
void gain_fade_set(GainFade *fade, const double *gains);
void gain_fade_start(GainFade *fade, const double *gains);

// One period: adds inputs[input][frame] times level[frame] times the gains to
// outputs[output][frame].
void gain_fade_mix(GainFade *fade, const float *const *inputs, const float *level,
                   float *const *outputs);
