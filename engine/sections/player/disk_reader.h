// SPDX-License-Identifier: GPL-3.0-or-later
// The disk side of a player: reads a sound file ahead, round and round, at the rig's rate.
// One thread at a time, never the audio thread.
#pragma once

#include "config/audio/sound_file.h"
#include "dsp/base/ring.h"

#include <stdint.h>

typedef struct DiskReader DiskReader;

// In the ring, before each run of interleaved frames.
typedef struct {
    uint32_t epoch; // the seek that it follows
    uint32_t frames;
    bool ends_file;
} RunHeader;

DiskReader *disk_reader_open(const char *path, double rate_hz, FumaUse fuma, SoundFacts *facts,
                             Error *error);
void disk_reader_close(DiskReader *reader);

bool disk_reader_seek(DiskReader *reader, double position_s, uint32_t epoch, Error *error);
// Until the ring is full. When looping, the resampler runs on across the end of the file.
bool disk_reader_fill(DiskReader *reader, Ring *ring, bool looping, Error *error);
