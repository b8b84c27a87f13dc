// SPDX-License-Identifier: GPL-3.0-or-later
// The checks on a take that look at the recording itself, in time. For take.c.
#pragma once

#include "dsp/acoustics/response.h"
#include "dsp/measure/take_signal.h"

// Moving air changes a room's answer by up to this share of its power.
#define TIME_VARIANCE_SHARE 3e-3
// A response is too long when more than this share of it comes after its end.
#define LATE_SOUND_SHARE 1e-4

typedef struct {
    bool unsteady, too_long;     // the repeats disagree; sound comes too late
    double unsteady_db, late_db; // against the signal
} RecordingFaults;

// samples[signal->frames] and mean[period] are one channel on the player's clock, which gave
// `response`. `hum_power` is that of its steady tones. False without memory.
bool take_check_recording(const TakeSignal *signal, const float *samples, const double *mean,
                          Response response, double hum_power, RecordingFaults *faults);
