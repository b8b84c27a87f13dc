// SPDX-License-Identifier: GPL-3.0-or-later
// Measurements made on a separate recorder, which nobody started in step with the player. Never on
// the audio thread.
#pragma once

#include "dsp/measure/sweep_file.h"
#include "dsp/measure/take.h"

// Responses begin this long before the first arrival, when the start has to be found.
#define RECORDING_LEAD_S 0.01

// The frame of the recording, maybe negative, at which to begin the first of `take_count` takes
// that were played back to back. False without memory.
bool recording_find_start(const TakeSignal *signal, size_t take_count, const Sound *recording,
                          long *first_frame);

typedef struct {
    long first_frame; // of the recording, where the responses begin; negative to have it found
    size_t taps;      // 0 for all that the recording holds
    double least_snr_db;
} SingleShot;

// For any mono signal that was played once, such as another program's sweep. The recording must be
// longer than the signal, by more than `first_frame`. Fills in the shot. NULL without memory.
Take *recording_deconvolve(const Sound *signal, const Sound *recording, SingleShot *shot);

// For a signal with several turns, each of which could pass for another: the frame of the
// recording, maybe negative, at which the signal's file began, up to 0.1 s early. False without
// memory.
bool recording_find_turns(const Sound *signal, const SweepLayout *layout, const Sound *recording,
                          long *start_frame);
