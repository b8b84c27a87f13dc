// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/streams.h"

#include "control/controls.h"
#include "control/web/oscquery.h"
#include "dsp/math/units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// What one console has yet to hear, as server-sent events. Nothing is queued: each event is made
// from the table as it is when the console can take one.
typedef struct {
    uint32_t *writes_sent; // [each parameter of the table]; NULL before the first event
    uint64_t generation;
    double sent_s;
} Changes;

#define SIGN_OF_LIFE_S 1.0
#define DIGITS 9

// Notes every parameter as sent, and adds those that were not yet to `values`, unless that is NULL.
static void catch_up(Changes *changes, const ParamTable *table, json_t *values) {
    uint32_t *sent = changes->writes_sent;
    for (size_t group = 0; group < table->count; group++)
        for (size_t key = 0; key < table->groups[group]->count; key++, sent++) {
            const Param *param = &table->groups[group]->params[key];
            if (values && *sent != param->writes)
                oscquery_add_value(values, param);
            *sent = param->writes;
        }
}

static json_t *start_again(Changes *changes, const Controls *controls) {
    size_t count = 0;
    for (size_t group = 0; group < controls->table->count; group++)
        count += controls->table->groups[group]->count;
    free(changes->writes_sent);
    changes->writes_sent = calloc(count + 1, sizeof *changes->writes_sent);
    if (!changes->writes_sent)
        return NULL;
    changes->generation = controls->generation;
    catch_up(changes, controls->table, NULL);
    return oscquery_root(controls->table);
}

// "tree" with the whole OSCQuery tree, at first and after a reload; else "values" with those that
// changed, which is empty once a second as a sign of life. NULL with nothing to say, or without
// memory. Release with free.
static char *changes_next_event(Changes *changes, const Controls *controls) {
    const double now_s = loop_now_s(controls->loop);
    const bool whole = !changes->writes_sent || changes->generation != controls->generation;
    json_t *data = whole ? start_again(changes, controls) : json_object();
    if (!whole)
        catch_up(changes, controls->table, data);
    const bool due = json_object_size(data) > 0 || now_s >= changes->sent_s + SIGN_OF_LIFE_S;
    char *text = due ? json_dumps(data, JSON_COMPACT | JSON_REAL_PRECISION(DIGITS)) : NULL;
    char *event = NULL;
    if (text && asprintf(&event, "event: %s\ndata: %s\n\n", whole ? "tree" : "values", text) < 0)
        event = NULL;
    if (event)
        changes->sent_s = now_s;
    free(text);
    json_decref(data);
    return event;
}

static void changes_clear(Changes *changes) {
    free(changes->writes_sent);
    *changes = (Changes){0};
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
            stream->may_send ? changes_next_event(&stream->changes, stream->streams->controls) : 0;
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
