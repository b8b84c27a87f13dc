// SPDX-License-Identifier: GPL-3.0-or-later
// Plays a fixed curve for each channel, and after it one curve for all that can change while it
// plays. A new curve is first run over the recent input, faster than it came, and then crossfaded
// in: it starts as if it had long been playing, and no state passes between unlike filters.
#pragma once

#include "dsp/signal/eq_curve.h"

typedef struct Equaliser Equaliser;

// Any thread but the audio thread. Copies fixed[channels] and `shared`.
Equaliser *equaliser_create(const EqCurve *fixed, size_t channels, const EqCurve *shared,
                            size_t period_frames, Error *error);
void equaliser_destroy(Equaliser *equaliser);
size_t equaliser_memory_bytes(const Equaliser *equaliser);

// Audio thread. Starts the change to another shared curve, which it copies; false, and nothing
// happens, while the last change is under way.
bool equaliser_change(Equaliser *equaliser, const EqCurve *shared);

// Audio thread. One period: inputs[channel][frame] to outputs[channel][frame], which it overwrites.
void equaliser_process(Equaliser *equaliser, const float *const *inputs, float *const *outputs);
