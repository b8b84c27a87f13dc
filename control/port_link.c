// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/port_link.h"

#include "hw/sensor.h"
#include "hw/serial_port.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define RETRY_S 0.25
#define REOPEN_S 10.0 // resets a board that has hung

struct PortLink {
    Loop *loop;
    char *path;
    int baud;
    Sensor *sensor;
    SerialPort port;
    int pipe_holder; // our own writing end, so that writers can come and go; or -1
    LoopEvent *watch;
    double opened_s;
    double retry_s; // when to try opening again, or to look at an open port
    int cause_said; // the errno value last reported
    bool has_reset; // a board that has not spoken since
    struct {
        char data[4096];
        size_t bytes, played;
        bool has_ended;
    } log;
};

PortLink *port_link_create(Loop *loop, const char *path, int baud, Sensor *sensor) {
    PortLink *link = malloc(sizeof *link);
    char *copy = strdup(path);
    if (!link || !copy) {
        free(link);
        free(copy);
        return NULL;
    }
    *link = (PortLink){loop, copy, baud, sensor, .port.descriptor = -1, .pipe_holder = -1};
    return link;
}

static void close_port(PortLink *link) {
    loop_remove(link->watch);
    link->watch = NULL;
    serial_port_close(&link->port);
    if (link->pipe_holder >= 0)
        close(link->pipe_holder);
    link->pipe_holder = -1;
    link->retry_s = loop_now_s(link->loop) + RETRY_S;
}

void port_link_destroy(PortLink *link) {
    if (!link)
        return;
    close_port(link);
    free(link->path);
    free(link);
}

static void say(const PortLink *link, const Error *message) {
    link->sensor->host.say(link->sensor->host.context, message->text);
}

static void lose_port(PortLink *link) {
    const PortKind kind = link->port.kind;
    Error message;
    error_write(&message, "%s has %s; the last direction holds", link->path,
                kind == PORT_FILE || kind == PORT_PIPE ? "ended" : "gone");
    if (kind == PORT_FILE && link->sensor->stream.readings == 0)
        tracker_stream_explain(&link->sensor->stream, 0, &message);
    if (link->cause_said != ENOENT || kind == PORT_FILE)
        say(link, &message);
    close_port(link);
    link->cause_said = ENOENT;
    link->sensor->state = SENSOR_ABSENT;
    if (kind == PORT_FILE || strcmp(link->path, "-") == 0)
        link->retry_s = INFINITY;
}

static void read_arrived(void *context) {
    PortLink *link = context;
    char data[4096];
    size_t bytes = 0;
    if (!serial_port_read(&link->port, data, sizeof data, &bytes)) {
        lose_port(link);
    } else if (bytes > 0) {
        link->cause_said = 0;
        link->has_reset = false;
        sensor_feed(link->sensor, data, bytes, loop_now_s(link->loop));
    }
}

static void open_port(PortLink *link, double now_s) {
    Error error;
    int cause = 0;
    link->retry_s = now_s + RETRY_S;
    if (!serial_port_open(&link->port, link->path, link->baud, &cause, &error)) {
        link->sensor->state = cause == EACCES || cause == EPERM ? SENSOR_DENIED : SENSOR_ABSENT;
        error_write(&error, "%s (still trying)", error.text);
        if (cause != link->cause_said)
            say(link, &error);
        link->cause_said = cause;
        return;
    }
    const PortKind kind = link->port.kind;
    if (kind != PORT_FILE) {
        link->watch = loop_watch(link->loop, link->port.descriptor, read_arrived, link);
        if (!link->watch) {
            close_port(link);
            return;
        }
    }
    if (kind == PORT_PIPE && strcmp(link->path, "-") != 0)
        link->pipe_holder = open(link->path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    link->opened_s = now_s;
    if (link->sensor->stream.format == TRACKER_AUTO)
        link->sensor->stream.is_midi = kind == PORT_MIDI;
    sensor_connect(link->sensor, kind == PORT_SERIAL || kind == PORT_TERMINAL ? link->baud : 0,
                   kind == PORT_SERIAL, now_s);
}

static void play_file(PortLink *link, double now_s) {
    enum { MOST_BYTES = 16384 };
    for (int fed = 0; fed < MOST_BYTES && sensor_play_until(link->sensor, now_s - link->opened_s);
         fed++) {
        if (link->log.has_ended) {
            lose_port(link);
            return;
        }
        if (link->log.played < link->log.bytes) {
            sensor_feed(link->sensor, &link->log.data[link->log.played++], 1, now_s);
            continue;
        }
        link->log.played = 0;
        link->log.has_ended =
            !serial_port_read(&link->port, link->log.data, sizeof link->log.data, &link->log.bytes);
        if (link->log.has_ended)
            tracker_stream_finish(&link->sensor->stream);
    }
}

// Once for each silence, so that a board is not reset for ever.
static bool has_hung(const PortLink *link, double now_s) {
    const Sensor *sensor = link->sensor;
    return link->port.kind == PORT_SERIAL && sensor->state == SENSOR_SILENT && !link->has_reset &&
           now_s > sensor->heard_s + REOPEN_S;
}

// DTR stays low until the port is opened again.
static void reset_board(PortLink *link) {
    Error message;
    error_write(&message, "resetting the board on %s", link->path);
    say(link, &message);
    link->has_reset = true;
    close_port(link);
}

static void check_open_port(PortLink *link, double now_s) {
    link->retry_s = now_s + RETRY_S;
    if (!serial_port_is_at(&link->port, link->path))
        lose_port(link);
    else if (has_hung(link, now_s))
        reset_board(link);
    else
        sensor_watch(link->sensor, now_s);
}

void port_link_tend(PortLink *link) {
    const double now_s = loop_now_s(link->loop);
    if (link->port.descriptor < 0) {
        if (now_s >= link->retry_s)
            open_port(link, now_s);
    } else if (link->port.kind == PORT_FILE) {
        play_file(link, now_s);
    } else if (now_s >= link->retry_s) {
        check_open_port(link, now_s);
    }
}

void port_link_send(PortLink *link, const void *data, size_t bytes) {
    serial_port_write(&link->port, data, bytes);
}
