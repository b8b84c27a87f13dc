// SPDX-License-Identifier: GPL-3.0-or-later
// What another program's signal file plays, and when: it may have silence at its ends, one sweep in
// several channels, or a sweep for each loudspeaker in turn. Never on the audio thread.
#pragma once

#include "dsp/base/limits.h"
#include "dsp/signal/sound.h"

#include <stdbool.h>

typedef struct {
    size_t channel;
    size_t first_frame, end_frame; // of its sound
} SweepTurn;

typedef struct {
    size_t count;                  // 0 for a silent file
    SweepTurn turns[MAX_CHANNELS]; // by channel
    size_t copies;                 // channels that play the same as an earlier one, at any gain
    size_t marks;                  // channels with only a short timing mark
    bool overlapping;              // different signals sound at once
} SweepLayout;

SweepLayout sweep_file_survey(const Sound *signal);

// The silence after a turn, until the next begins; SIZE_MAX after the last.
size_t sweep_file_pause_frames(const SweepLayout *layout, size_t index);
