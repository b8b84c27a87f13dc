// SPDX-License-Identifier: GPL-3.0-or-later
// The difference between the clocks that played and recorded a take, found from its repeats and
// resampled away. Never on the audio thread.
#pragma once

#include "dsp/measure/take_signal.h"
#include "dsp/signal/sound.h"

// Ties the recorder's clock to the player's from one take to the next. All zero before the first,
// but for `same_clock`.
typedef struct {
    double drift;         // recorded frames per played frame, less 1
    double played_frame;  // when the last take began
    double offset_frames; // how much later than that it began in the recording
    bool started;
    bool same_clock; // so that a moving listener is not taken for drift
} ClockLink;

typedef struct {
    const Sound *sound;
    long first_frame;    // where the take would begin in `sound` if the clocks agreed
    double played_frame; // when it began, from any origin that all takes share
} TakeRecording;

// Fills `aligned` (the recording's channels, the signal's frames) with the take on the player's
// clock, but for a delay of under one frame, and moves the link on. False without memory.
bool drift_align(const TakeSignal *signal, TakeRecording recording, ClockLink *link, Sound *aligned,
                 double *delay_left_frames);
