// SPDX-License-Identifier: GPL-3.0-or-later
// When the direct sound arrives at each pose of a set. Never on the audio thread.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/base/limits.h"
#include "dsp/transaural/poses/head_pose.h"

typedef struct {
    HeadPose pose;
    FilterMatrix *plant;
    // From align_poses.
    size_t neighbour;        // the pose that it was aligned with; the home pose names itself
    long late_frames;        // by which its recording started earlier than the home pose's
    double *arrivals_frames; // [path]: of the direct sound, in its own recording
} KnownPose;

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
bool align_poses(KnownPose *poses, size_t count, size_t home, bool one_clock);
