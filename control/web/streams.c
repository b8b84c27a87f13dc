// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/streams.h"

#include "control/web/changes.h"
#include "control/web/oscquery.h"
#include "dsp/math/units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// NULL with nothing to say, or without memory. Release with free.
static char *next_event(Changes *changes, const Controls *controls) {
    bool is_tree;
    char *text = oscquery_dump(changes_next(changes, controls, &is_tree)), *event = NULL;
    if (text && asprintf(&event, "event: %s\ndata: %s\n\n", is_tree ? "tree" : "values", text) < 0)
        event = NULL;
    free(text);
    return event;
}

#define BLOCK_BYTES 16384

struct Stream {
    Streams *streams;
    size_t slot;
    struct MHD_Connection *connection;
    Changes changes;
    char *event; // being sent
    size_t event_bytes, sent_bytes;
    bool may_send, asleep;
};

// Called only while the socket takes more, so a stalled console holds one event at most.
static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t room_bytes) {
    (void)position;
    Stream *stream = context;
    if (stream->sent_bytes == stream->event_bytes) {
        free(stream->event);
        stream->event =
            stream->may_send ? next_event(&stream->changes, stream->streams->controls) : 0;
        stream->event_bytes = stream->event ? strlen(stream->event) : 0;
        stream->sent_bytes = 0;
        stream->may_send = false;
    }
    if (!stream->event) {
        stream->asleep = true;
        MHD_suspend_connection(stream->connection);
        return 0;
    }
    const size_t bytes = min_size(room_bytes, stream->event_bytes - stream->sent_bytes);
    memcpy(buffer, stream->event + stream->sent_bytes, bytes);
    stream->sent_bytes += bytes;
    return (ssize_t)bytes;
}

static void close_stream(void *context) {
    Stream *stream = context;
    stream->streams->open[stream->slot] = NULL;
    changes_clear(&stream->changes);
    free(stream->event);
    free(stream);
}

struct MHD_Response *streams_open(Streams *streams, struct MHD_Connection *connection) {
    size_t slot = 0;
    while (slot < MAX_STREAMS && streams->open[slot])
        slot++;
    Stream *stream = slot < MAX_STREAMS ? malloc(sizeof *stream) : NULL;
    if (!stream)
        return NULL;
    *stream = (Stream){streams, slot, connection, .may_send = true};
    streams->open[slot] = stream;
    struct MHD_Response *response = MHD_create_response_from_callback(
        MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_stream, stream, close_stream);
    if (!response)
        close_stream(stream);
    return response;
}

void streams_wake(Streams *streams) {
    for (size_t slot = 0; slot < MAX_STREAMS; slot++) {
        Stream *stream = streams->open[slot];
        if (stream && stream->asleep) {
            stream->asleep = false;
            stream->may_send = true;
            MHD_resume_connection(stream->connection);
        }
    }
}
