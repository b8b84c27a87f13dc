// SPDX-License-Identifier: GPL-3.0-or-later
// Steady tones in a microphone's background, such as mains hum. One that fits the period repeats
// with the signal, so comparing the repeats does not show it as noise. Never on the audio thread.
#pragma once

#include "dsp/measure/take_signal.h"
#include "dsp/signal/sound.h"

#define HUM_LISTENING_S 0.4

typedef struct {
    double power;          // of all the tones, in the recording; 0 for none
    double response_power; // the most that they can add to a response, for each frame
    double frequency_hz;   // of the strongest
} Hum;

// From HUM_LISTENING_S of `recording` in which nothing was played. It finds none where the
// recording lacks that part. hums[channel]. False without memory.
bool hum_find(const TakeSignal *signal, const Sound *recording, long first_frame, Hum *hums);
