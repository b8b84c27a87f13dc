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
    void (*on_complaint)(void *context, const char *text); // the sensor's own
    void (*on_refusal)(void *context, const char *text);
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
        bool has_bare_numbers;
    } unread;

    char line[MAX_TRACKER_LINE_BYTES];
    size_t length, line_number;
    uint32_t last_bytes;
    bool is_spoilt, may_be_partial, had_quaternion;
    bool has_turned_midi; // by what came
    size_t refused_line;  // the first row under a header that is not understood; or 0
    LineMemory memory;
    TrackerMidi midi;
} TrackerStream;

void tracker_stream_feed(TrackerStream *stream, const void *data, size_t bytes);
// For a reading that came in a message of its own; NULL for a message that held none.
void tracker_stream_take(TrackerStream *stream, const TrackerReading *reading, size_t bytes);
// Takes a last line that has no ending.
void tracker_stream_finish(TrackerStream *stream);
// For a new connection. `mid_stream` says that the first line may have lost its start.
void tracker_stream_restart(TrackerStream *stream, bool mid_stream);

// Why the bytes since the last reading gave none, and the cure. `baud` is 0 for a file or pipe.
void tracker_stream_explain(const TrackerStream *stream, int baud, Error *error);
