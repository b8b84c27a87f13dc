// SPDX-License-Identifier: GPL-3.0-or-later
// When the direct sound arrives at each pose of a set. Never on the audio thread.
#pragma once

#include "dsp/base/limits.h"
#include "dsp/transaural/poses/pose_set.h"

enum { MAX_DIRECT_TAPS = MAX_RATE_HZ / 200 }; // 5 ms

typedef struct {
    long first_frame; // of the response; may be negative
    size_t taps;
    float samples[MAX_DIRECT_TAPS];
} DirectSound;

// The few milliseconds round an arrival, faded in and out.
void direct_sound_cut(const Filter *response, double arrival_frames, double rate_hz,
                      DirectSound *direct);

// Fills each pose's neighbour, lateness and arrivals, by cross-correlation with the nearest pose
// that has them, from the home pose outwards. False without memory.
bool align_poses(PoseSet *set, bool one_clock);
