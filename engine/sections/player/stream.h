// SPDX-License-Identifier: GPL-3.0-or-later
// A sound file played with faded starts, stops and seeks. During a reload the old and the new rig
// share one stream, so the sound runs on without a seam.
#pragma once

#include "config/audio/fuma.h"
#include "dsp/base/error.h"

#include <stddef.h>
#include <stdint.h>

typedef struct Stream Stream;

typedef struct {
    bool playing, looping;
    double position_s;
} Transport;

typedef struct {
    size_t channels, memory_bytes;
    double duration_s, position_s;
    bool ended;          // it has reached the end since it was last told to play
    uint64_t underruns;  // times the disk did not keep up
    const char *failure; // why it cannot read on; or NULL
} StreamStatus;

// Control thread. If `previous` has this file open, the new stream is that one or goes on from its
// place, even when the file has since been removed.
Stream *stream_open(const char *path, double rate_hz, FumaUse fuma, Transport transport,
                    Stream *previous, Error *error);
void stream_release(Stream *stream);
void stream_set_playing(Stream *stream, bool playing);
void stream_set_looping(Stream *stream, bool looping);
void stream_seek(Stream *stream, double position_s);
StreamStatus stream_status(const Stream *stream);

// Any thread but the audio thread: reads ahead.
void stream_fill(Stream *stream);

// Audio thread: [frame * channels + channel]. Asking again for the same period gives the same.
const float *stream_period(Stream *stream, uint64_t start_frame, size_t frames);
