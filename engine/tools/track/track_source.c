// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/track/track_source.h"

#include "config/text/text_file.h"
#include "control/osc/socket.h"
#include "dsp/base/clock.h"
#include "dsp/base/interruption.h"

#include <poll.h>
#include <string.h>
#include <unistd.h>

enum { WATCH_INTERVAL_MS = 100 };

static bool goes_on(const bool *is_done) {
    return !*is_done && !interruption_requested() && !ferror(stdout);
}

// Windows tools save UTF-16. Other logs are taken byte for byte, since a capture may hold noise.
static bool feed_if_wide_text(Sensor *sensor, const SerialPort *port, const char *path) {
    unsigned char start[4] = {0};
    if (port->kind != PORT_FILE || sensor->stream.is_midi ||
        pread(port->descriptor, start, sizeof start, 0) != sizeof start ||
        (start[2] == 0) == (start[3] == 0))
        return false;
    Error error;
    TextFile *text = text_file_read(path, &error);
    for (size_t i = 0; text && i < text->line_count; i++) {
        sensor_feed(sensor, text->lines[i], strlen(text->lines[i]), 0);
        sensor_feed(sensor, "\n", 1, 0);
    }
    const bool fed = text != NULL;
    text_file_destroy(text);
    return fed;
}

// False when the source has ended.
static bool feed_until_stopped(Sensor *sensor, SerialPort *port, const bool *is_done) {
    char data[4096];
    size_t bytes = 0;
    while (goes_on(is_done)) {
        if (!serial_port_read(port, data, sizeof data, &bytes))
            return false;
        sensor_feed(sensor, data, bytes, clock_now_s());
        if (port->kind == PORT_FILE)
            continue;
        sensor_watch(sensor, clock_now_s());
        fflush(stdout);
        poll(&(struct pollfd){.fd = port->descriptor, .events = POLLIN}, 1, WATCH_INTERVAL_MS);
    }
    return true;
}

bool track_port(Sensor *sensor, SerialPort *port, const char *path, int baud, const bool *is_done,
                Error *error) {
    int cause = 0;
    if (!serial_port_open(port, path, baud, &cause, error))
        return false;
    const bool is_log = port->kind == PORT_FILE || port->kind == PORT_PIPE;
    sensor->stream.is_midi |= port->kind == PORT_MIDI && sensor->stream.format == TRACKER_AUTO;
    sensor_connect(sensor, is_log ? 0 : baud, port->kind == PORT_SERIAL, clock_now_s());
    const bool ended =
        feed_if_wide_text(sensor, port, path) || !feed_until_stopped(sensor, port, is_done);
    if (ended && is_log)
        tracker_stream_finish(&sensor->stream);
    serial_port_close(port);
    fflush(stdout);
    if (ended && !is_log)
        sensor->host.say(sensor->host.context, "the device has gone");
    return true;
}

typedef struct {
    Sensor *sensor;
    OscApps apps;
    bool has_explained;
} UdpSource;

static void take_message(void *context, const OscMessage *message) {
    UdpSource *source = context;
    Sensor *sensor = source->sensor;
    Error why;
    const OscRequest request = {.message = message, .now_s = clock_now_s(), .error = &why};
    TrackerReading reading = {0};
    const Dialect *dialect = osc_dialect_find(message->address, false);
    if (!dialect)
        dialect = osc_dialect_find(message->address, true);
    const OscOutcome outcome =
        dialect && !message->flaw
            ? osc_outcome(osc_dialect_read(&source->apps, &request, dialect, &reading.orientation))
            : OSC_UNKNOWN;
    sensor_take(sensor, outcome == OSC_TAKEN ? &reading : NULL, strlen(message->address),
                request.now_s);
    if (outcome != OSC_TAKEN)
        snprintf(sensor->stream.unread.line, sizeof sensor->stream.unread.line, "%s",
                 message->address);
    if (outcome == OSC_REFUSED && sensor->stream.readings == 0 && !source->has_explained) {
        error_write_prefix(&why, "%s: ", message->address);
        sensor->host.say(sensor->host.context, why.text);
        source->has_explained = true;
    }
}

static void take_datagram(void *context, const OscPeer *sender, const OscPacket *packet) {
    (void)sender;
    Sensor *sensor = ((UdpSource *)context)->sensor;
    Error unused;
    if (sensor->stream.format == TRACKER_OPENTRACK)
        sensor_take_opentrack(sensor, packet->data, packet->bytes, clock_now_s());
    else if (!osc_packet_visit(packet, take_message, context, &unused))
        sensor_take(sensor, NULL, packet->bytes, clock_now_s());
}

bool track_udp(Sensor *sensor, const OscPeer *address, OrientationUnit unit, const bool *is_done,
               Error *error) {
    UdpSource source = {sensor, .apps = {.tracker_name = "", .orientation_unit = unit}};
    Loop *loop = loop_create();
    if (!loop)
        return error_no_memory(error);
    OscSocket *udp = osc_socket_open(address, loop, take_datagram, &source, error);
    const bool opened = udp != NULL;
    if (opened)
        sensor->host.say(sensor->host.context,
                         osc_is_loopback(address)
                             ? "listening to this machine only; for a phone, add --listen 0.0.0.0"
                             : "listening");
    sensor_connect(sensor, 0, false, clock_now_s());
    while (opened && goes_on(is_done)) {
        loop_run_once(loop, WATCH_INTERVAL_MS / 1000.0);
        sensor_watch(sensor, clock_now_s());
        fflush(stdout);
    }
    osc_socket_close(udp);
    loop_destroy(loop);
    return opened;
}
