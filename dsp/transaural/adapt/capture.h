// SPDX-License-Identifier: GPL-3.0-or-later
// The last seconds of all that adaptation listens to, moving on in blocks. Never on the audio
// thread.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/signal/sound.h"

// Some frames of the loop: [channel][frame].
typedef struct {
    const float *const *programme;   // [EARS], into the canceller
    const float *const *feeds;       // [loudspeaker], as they were played
    const float *const *microphones; // [EARS]
    size_t frames;
} LoopSignals;

typedef struct {
    size_t block_frames;
    Sound *programme, *feeds, *microphones; // each ends with the newest block
    Sound *pending;                         // the next block of all three, in that order
    size_t pending_frames;
} Capture;

// What is wrong with the newest block.
typedef struct {
    bool silent;   // nothing is playing
    bool clipping; // a microphone
    bool invalid;  // it held samples that no sound could, which are now zero
} BlockFaults;

// The programme is kept for two blocks. NULL without memory.
Capture *capture_create(size_t loudspeakers, size_t block_frames, size_t feed_frames,
                        size_t microphone_frames, double rate_hz);
void capture_destroy(Capture *capture);

// Takes frames from `*done` on, and adds their number to it, until a block is whole (true) or they
// run out (false).
bool capture_take(Capture *capture, const LoopSignals *signals, size_t *done, BlockFaults *faults);
