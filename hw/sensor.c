// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/sensor.h"

#include <stdio.h>
#include <string.h>

#define BOOT_S 2.0 // opening the port resets an Uno, and its boot loader must not be spoken to
#define GREETING_INTERVAL_S 1.0
#define PATIENCE_S 3.0

const char *const sensor_state_names[] = {"absent",     "waiting", "tracking", "silent",
                                          "unreadable", "denied",  NULL};

static void take_reading(void *context, const TrackerReading *reading) {
    Sensor *sensor = context;
    pose_add(&sensor->pose, reading);
    sensor->heard_s = sensor->now_s;
    sensor->complaint[0] = '\0';
    if (sensor->state != SENSOR_TRACKING) {
        char text[64];
        snprintf(text, sizeof text, "tracking (%s)", tracker_format_names[reading->format]);
        sensor->state = SENSOR_TRACKING;
        sensor->host.say(sensor->host.context, text);
    }
    if (sensor->host.on_turn)
        sensor->host.on_turn(sensor->host.context);
}

static void take_button(void *context) {
    pose_recentre(&((Sensor *)context)->pose);
}

static void take_complaint(void *context, const char *text) {
    Sensor *sensor = context;
    char complaint[sizeof sensor->complaint];
    snprintf(complaint, sizeof complaint, "the sensor says: %s", text);
    if (strcmp(complaint, sensor->complaint) != 0)
        sensor->host.say(sensor->host.context, complaint);
    memcpy(sensor->complaint, complaint, sizeof complaint);
}

void sensor_init(Sensor *sensor, TrackerFormat format, bool is_midi, const PoseSettings *settings,
                 SensorHost host) {
    *sensor = (Sensor){.host = host,
                       .stream = {format,
                                  is_midi || tracker_format_is_midi(format),
                                  {sensor, take_reading, take_button, take_complaint}},
                       .pose = pose_start(settings)};
}

// Razor's commands for text and for streaming also serve the MPU6050 sketch, which takes any byte.
static void greet(Sensor *sensor) {
    static const char razor_start[] = "#ot#o1";
    const TrackerFormat format = sensor->stream.format;
    sensor->greeted_s = sensor->now_s;
    sensor->stream.wants_greeting = false;
    if (sensor->stream.is_midi && (format == TRACKER_AUTO || format == TRACKER_SUPPERWARE))
        sensor->host.send(sensor->host.context, supperware_start, sizeof supperware_start);
    else if (format == TRACKER_AUTO || format == TRACKER_RAZOR || format == TRACKER_MPU6050)
        sensor->host.send(sensor->host.context, razor_start, strlen(razor_start));
}

void sensor_connect(Sensor *sensor, int baud, bool mid_stream, double now_s) {
    sensor->state = SENSOR_WAITING;
    sensor->baud = baud;
    sensor->now_s = sensor->heard_s = now_s;
    tracker_stream_restart(&sensor->stream, mid_stream);
    imu_fusion_resume(&sensor->pose.fusion);
    if (sensor->stream.is_midi || sensor->stream.format == TRACKER_RAZOR)
        greet(sensor);
}

void sensor_feed(Sensor *sensor, const void *data, size_t bytes, double now_s) {
    sensor->now_s = now_s;
    tracker_stream_feed(&sensor->stream, data, bytes);
    if (sensor->stream.wants_greeting)
        greet(sensor);
}

static void say_why(Sensor *sensor, SensorState state) {
    Error why;
    if (state == SENSOR_SILENT && sensor->state == SENSOR_TRACKING)
        error_write(&why, "it has fallen silent; the last direction holds");
    else
        tracker_stream_explain(&sensor->stream, sensor->baud, &why);
    if (!sensor->complaint[0]) // else the sensor has said why itself
        sensor->host.say(sensor->host.context, why.text);
    sensor->state = state;
}

void sensor_watch(Sensor *sensor, double now_s) {
    enum { MORE_THAN_HALF_A_LINE = 64 };
    sensor->now_s = now_s;
    const double quiet_s = now_s - sensor->heard_s;
    if (quiet_s > BOOT_S && now_s - sensor->greeted_s > GREETING_INTERVAL_S)
        greet(sensor);
    const bool only_sends_changes =
        sensor->stream.format >= TRACKER_MRHEADTRACKER && sensor->state == SENSOR_TRACKING;
    const size_t least_bytes = sensor->state == SENSOR_WAITING ? 1 : MORE_THAN_HALF_A_LINE;
    const SensorState state =
        sensor->stream.unread.bytes >= least_bytes ? SENSOR_UNREADABLE : SENSOR_SILENT;
    if (quiet_s > PATIENCE_S && state != sensor->state && sensor->state != SENSOR_UNREADABLE &&
        !only_sends_changes)
        say_why(sensor, state);
}
