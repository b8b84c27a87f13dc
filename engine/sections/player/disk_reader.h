// SPDX-License-Identifier: GPL-3.0-or-later
// The disk side of a player: reads its files ahead, round and round, at the rig's rate.
// One thread at a time, never the audio thread.
#pragma once

#include "dsp/base/ring.h"
#include "engine/sections/player/playlist.h"

#include <stdint.h>

typedef struct DiskReader DiskReader;

// In the ring, before each run of interleaved frames.
typedef struct {
    uint32_t epoch; // the seek that it follows
    uint32_t frames;
    bool ends_list;
} RunHeader;

// The list must outlast it. Seek before the first fill.
DiskReader *disk_reader_open(const Playlist *list, double rate_hz, Error *error);
void disk_reader_close(DiskReader *reader);

bool disk_reader_seek(DiskReader *reader, double time_s, uint32_t epoch, Error *error);
// Until the ring is full, or a list that does not loop has ended. The resampler runs on from file
// to file while their rate is the same.
bool disk_reader_fill(DiskReader *reader, Ring *ring, bool looping, Error *error);
