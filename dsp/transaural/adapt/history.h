// SPDX-License-Identifier: GPL-3.0-or-later
// The last samples of a signal, newest first and in one piece, for filters that change with every
// sample. Never on the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t frames, newest;
    float *samples; // twice over, so that nothing wraps; release with free
} History;

bool history_init(History *history, size_t frames); // silent; false without memory
// Returns the sample that drops out.
float history_push(History *history, float sample);
// The output of a filter of `frames` taps.
float history_filter(const History *history, const float *taps);
// taps += gain * history
void history_add_to(const History *history, float gain, float *taps);
