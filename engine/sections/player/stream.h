// SPDX-License-Identifier: GPL-3.0-or-later
// A list of sound files played with faded starts, stops and seeks. During a reload the old and the
// new rig share one stream, so the sound runs on without a seam.
#pragma once

#include "engine/sections/player/playlist.h"

#include <stddef.h>
#include <stdint.h>

typedef struct Stream Stream;

typedef struct {
    bool playing, looping;
    bool follows_jack; // its transport, which then decides the place
    size_t index;      // of a track, from 0
    double position_s; // in it
} Transport;

typedef struct {
    size_t memory_bytes;
    double time_s;       // in the list; where a seek is on its way, its goal
    bool ended;          // it has reached the end since it was last told to play
    uint64_t underruns;  // times the disk did not keep up
    const char *failure; // why it cannot read on; or NULL
    uint32_t jumps;      // grows with each seek, and each of JACK's transport
    bool playing;        // as it was last told
} StreamStatus;

// What it has been told. They reach the audio thread with the rig's values, so that a render can
// repeat them to the frame.
typedef struct {
    uint32_t serial, plays, seeks; // counts of all orders, and of these two kinds
    bool playing, looping;
    uint16_t zero; // in place of padding, as orders are compared byte by byte
    double seek_s;
} StreamOrders;

// From this period on it stands although it should play, or plays again. A render never waits.
typedef struct {
    uint64_t frame;
    bool waits;
} DiskWait;

// Control thread. If `previous` has these files open, the new stream is that one or goes on from
// its place, even when a single file has since been removed.
Stream *stream_open(char *const *paths, size_t count, double rate_hz, FumaUse fuma,
                    Transport transport, Stream *previous, Error *error);
void stream_release(Stream *stream);
void stream_set_playing(Stream *stream, bool playing);
void stream_set_looping(Stream *stream, bool looping);
void stream_set_following(Stream *stream, bool follows_jack);
void stream_seek(Stream *stream, double time_s);
const Playlist *stream_playlist(const Stream *stream);
StreamStatus stream_status(const Stream *stream);
StreamOrders stream_orders(const Stream *stream);
// The oldest that has not been taken, if it lies before that frame. It keeps only a few dozen.
bool stream_take_wait(Stream *stream, uint64_t before_frame, DiskWait *wait);

// Any thread but the audio thread: reads ahead.
void stream_fill(Stream *stream);

// Audio thread: [frame * channels + channel]. Asking again for the same period gives the same.
const float *stream_period(Stream *stream, const StreamOrders *orders, uint64_t start_frame,
                           size_t frames);
