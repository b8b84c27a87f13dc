// SPDX-License-Identifier: GPL-3.0-or-later
// A sensor's bytes, in pieces of any size, cut into readings. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "hw/tracker_line.h"
#include "hw/tracker_midi.h"

typedef struct {
    void *context;
    void (*on_reading)(void *context, const TrackerReading *reading);
    void (*on_recentre)(void *context);
    void (*on_complaint)(void *context, const char *text);
} TrackerListener;

// Set the first three; the rest starts zeroed.
typedef struct {
    TrackerFormat format;
    bool is_midi;
    TrackerListener listener;

    uint64_t readings, skipped;
    TrackerFormat heard; // of the last reading
    bool wants_greeting; // the sensor has prompted; whoever answers clears this

    // Since the last reading or restart, to explain why there is none.
    struct {
        size_t bytes, unprintable_bytes;
        TrackerFormat other_format;
        char line[64];
    } unread;

    char line[256];
    size_t length;
    bool is_spoilt, may_be_partial, had_quaternion;
    CsvColumns columns;
    TrackerMidi midi;
} TrackerStream;

void tracker_stream_feed(TrackerStream *stream, const void *data, size_t bytes);
// Takes a last line that has no ending.
void tracker_stream_finish(TrackerStream *stream);
// For a new connection. `mid_stream` says that the first line may have lost its start.
void tracker_stream_restart(TrackerStream *stream, bool mid_stream);

// Why the bytes since the last reading gave none, and the cure. `baud` is 0 for a file or pipe.
void tracker_stream_explain(const TrackerStream *stream, int baud, Error *error);
