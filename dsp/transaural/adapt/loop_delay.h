// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the delay round the loop from the programme: the microphones are correlated with what a
// model says they should hear, whitened so that one sharp peak stands out. Never on the audio
// thread.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/signal/sound.h"
#include "dsp/transaural/design/spectra.h"

typedef struct {
    size_t delay_frames; // from the feeds to the direct sound
    bool moved;          // that fits far better than the delay in use
    bool heard[EARS];    // the microphone hears the programme at all
    double gain[EARS];   // its level over the level predicted
} LoopDelay;

// `feeds` and `microphones` end at the same moment. The feeds are longer by the model's taps and
// the longest delay to look for, of some thousand frames. The model's direct sound is at
// `lead_frames`. False without memory.
bool loop_delay_find(const FilterMatrix *model, const Sound *feeds, const Sound *microphones,
                     size_t lead_frames, size_t delay_in_use_frames, LoopDelay *found);
