// SPDX-License-Identifier: GPL-3.0-or-later
// What libsndfile does not tell about a sound file's chunks: it opens a truncated file without
// complaint, and skips the tag in which packed filter files give their input count.
// Any thread but the audio thread.
#pragma once

#include <stdint.h>

typedef struct {
    uint64_t missing_bytes; // of the samples that the header promises
    long tagged_inputs;     // 0: no tag. -1: a diagonal matrix
} SoundChunks;

// Knows WAV, RF64, Wave64, AIFF, CAF and AU; all zero for other files. Leaves the file's position.
SoundChunks sound_chunks_read(int descriptor);
