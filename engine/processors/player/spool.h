// The disk side of a player: reads a sound file ahead, round and round, at the rig's rate.
// One thread at a time, never the audio thread.
#pragma once

#include "config/sound_file.h"
#include "dsp/core/ring.h"

#include <stdint.h>

typedef struct Spool Spool;

// In the ring, before each run of interleaved frames.
typedef struct {
    uint32_t epoch; // the seek that it follows
    uint32_t frames;
    bool ends_file;
} SpoolRun;

Spool *spool_open(const char *path, double rate_hz, SoundFacts *facts, Error *error);
void spool_close(Spool *spool);

bool spool_seek(Spool *spool, double position_s, uint32_t epoch, Error *error);
// Until the ring is full. When looping, the resampler runs on across the end of the file.
bool spool_fill(Spool *spool, Ring *ring, bool looping, Error *error);
