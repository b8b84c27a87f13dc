// SPDX-License-Identifier: GPL-3.0-or-later
// The checks on a take that look at the recording itself, in time. For take.c.
#pragma once

#include "dsp/measure/take.h"

// Moving air changes a room's answer by up to this share of its power.
#define TIME_VARIANCE_SHARE 3e-3
// A response is too long when more than this share of it comes after its end.
#define LATE_SOUND_SHARE 1e-4

// Reports repeats that disagree and sound that comes too late. samples[signal->frames] and
// mean[period] are one channel on the player's clock, whose response the take holds. False without
// memory.
bool take_check_recording(const TakeSignal *signal, const float *samples, const double *mean,
                          Take *take, size_t channel);
