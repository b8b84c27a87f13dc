// SPDX-License-Identifier: GPL-3.0-or-later
// Writes the outputs to a file from a thread of its own. A stalled or full disk costs the recording
// a gap or its end, and never touches the sound.
#pragma once

#include "control/param.h"

typedef struct Recorder Recorder;

// Control thread. The file's channels are these outputs.
Recorder *recorder_open(const char *path, const ChannelList *outputs, double rate_hz, Error *error);
// Control thread: gives notices about gaps and failures.
void recorder_poll(Recorder *recorder);
// Control thread, once the audio thread has let go of it. False if the recording is not whole.
bool recorder_close(Recorder *recorder, Error *error);

// Audio thread. outputs[rig output][frame]; NULL is silence. It waits for the disk only if it may.
void recorder_add(Recorder *recorder, float *const *outputs, size_t frames, bool may_wait);
