// SPDX-License-Identifier: GPL-3.0-or-later
// Copies of pairs of outputs, on their way from the audio thread to those who listen in.
#pragma once

#include <stddef.h>

#define MAX_AUDIO_TAPS 8

typedef struct AudioTaps AudioTaps;
typedef struct AudioTap AudioTap;

// Control thread, while no audio thread runs.
AudioTaps *audio_taps_create(void);
void audio_taps_destroy(AudioTaps *taps);

// Audio thread: outputs[output][frame], where NULL is silence. What does not fit is dropped.
void audio_taps_feed(AudioTaps *taps, float *const *outputs, size_t output_count, size_t frames,
                     double rate_hz);

// Control thread. Outputs count from 0, and one that the rig lacks is silent. NULL when all taps
// are in use, or without memory.
AudioTap *audio_tap_open(AudioTaps *taps, size_t left, size_t right);
void audio_tap_close(AudioTap *tap); // takes NULL
// 0 until a period has been fed.
double audio_tap_rate_hz(const AudioTap *tap);
// Fills pairs[frame][2] and returns the frames. A reader that has fallen far behind goes on from
// the present.
size_t audio_tap_read(AudioTap *tap, float (*pairs)[2], size_t most_frames);
