// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/sensor.h"

#include "hw/opentrack.h"

#include <stdio.h>
#include <string.h>

#define BOOT_S 2.0 // opening the port resets an Uno, and its boot loader must not be spoken to
#define GREETING_INTERVAL_S 1.0
#define PATIENCE_S 3.0

const char *const sensor_state_names[] = {"absent",     "waiting", "tracking", "silent",
                                          "unreadable", "denied",  "faulty",   NULL};

// A fault that comes and goes stays on show, and those that allow tracking are said once.
static void watch_faults(Sensor *sensor) {
    enum { READINGS_TO_RECOVER = 25 };
    SensorFault gravest = FAULT_NONE;
    for (SensorFault fault = FAULT_COUNT - 1; fault > FAULT_NONE; fault--)
        if (sensor_has_fault(&sensor->pose, fault))
            gravest = fault;
    const bool stops = sensor_fault_stops_tracking(gravest);
    sensor->sound_readings = stops ? 0 : sensor->sound_readings + 1;
    if (sensor->state == SENSOR_FAULTY && sensor->sound_readings < READINGS_TO_RECOVER)
        return;
    if (gravest != sensor->fault)
        sensor_fault_describe(&sensor->pose, gravest, sensor->fault_text,
                              sizeof sensor->fault_text);
    sensor->fault = gravest;
    if (!stops && sensor->state != SENSOR_TRACKING) {
        char text[64];
        snprintf(text, sizeof text, "tracking (%s)", tracker_device_name(sensor->stream.heard));
        sensor->host.say(sensor->host.context, text);
    }
    sensor->state = stops ? SENSOR_FAULTY : SENSOR_TRACKING;
    if (stops || (gravest != FAULT_NONE && !(sensor->faults_said & 1U << gravest)))
        sensor->host.say(sensor->host.context, sensor->fault_text);
    sensor->faults_said |= 1U << gravest;
}

static void take_reading(void *context, const TrackerReading *given) {
    Sensor *sensor = context;
    TrackerReading reading = *given;
    sensor->has_waiting_reading = reading.has_time && reading.time_s > sensor->played_s;
    if (sensor->has_waiting_reading) {
        sensor->waiting_reading = reading;
        return;
    }
    if (!reading.has_time) {
        reading.time_s = (double)(sensor->stream.readings - 1) / sensor->reading_rate_hz;
        reading.imu.clock_us = clock_us_at(sensor->baud > 0 ? sensor->now_s : reading.time_s);
    }
    if (reading.is_raw && !reading.has_time && sensor->baud == 0 && sensor->stream.readings == 1) {
        char text[96];
        snprintf(text, sizeof text,
                 "it has no time column, so its rows are taken to be %g a second",
                 sensor->reading_rate_hz);
        sensor->host.say(sensor->host.context, text);
    }
    pose_add(&sensor->pose, &reading);
    sensor->log_time_s = reading.is_raw ? sensor->pose.fusion.elapsed_s : reading.time_s;
    sensor->has_clock = reading.has_time || reading.is_raw;
    sensor->heard_s = sensor->now_s;
    sensor->complaint[0] = '\0';
    watch_faults(sensor);
    if (sensor->host.on_reading)
        sensor->host.on_reading(sensor->host.context, &reading);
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

static void take_refusal(void *context, const char *text) {
    Sensor *sensor = context;
    if (sensor->state == SENSOR_TRACKING) // else it is said as the reason for having no reading
        sensor->host.say(sensor->host.context, text);
}

void sensor_init(Sensor *sensor, TrackerFormat format, bool is_midi, const PoseSettings *settings,
                 SensorHost host) {
    *sensor =
        (Sensor){.host = host,
                 .stream = {format,
                            is_midi || tracker_format_is_midi(format),
                            {sensor, take_reading, take_button, take_complaint, take_refusal}},
                 .pose = pose_start(settings),
                 .reading_rate_hz = USUAL_READING_RATE_HZ,
                 .played_s = INFINITY};
}

// Razor's commands for text and for streaming also serve the MPU6050 sketch, which takes any byte.
// A device that has never sent a byte may be a Supperware behind a bridge.
static void greet(Sensor *sensor) {
    static const char razor_start[] = "#ot#o1";
    const TrackerFormat format = sensor->stream.format;
    sensor->greeted_s = sensor->now_s;
    sensor->stream.wants_greeting = false;
    const bool is_midi = sensor->stream.is_midi;
    const bool is_mute = sensor->stream.readings == 0 && sensor->stream.unread.bytes == 0;
    if (!is_midi &&
        (format == TRACKER_AUTO || format == TRACKER_RAZOR || format == TRACKER_MPU6050))
        sensor->host.send(sensor->host.context, razor_start, strlen(razor_start));
    if (format == TRACKER_SUPPERWARE || (format == TRACKER_AUTO && (is_midi || is_mute)))
        sensor->host.send(sensor->host.context, supperware_start, sizeof supperware_start);
}

void sensor_connect(Sensor *sensor, int baud, bool mid_stream, double now_s) {
    sensor->state = SENSOR_WAITING;
    sensor->baud = baud;
    sensor->now_s = sensor->heard_s = now_s;
    tracker_stream_restart(&sensor->stream, mid_stream);
    pose_resume(&sensor->pose);
    sensor->faults_said = 0;
    if (sensor->stream.is_midi || sensor->stream.format == TRACKER_RAZOR)
        greet(sensor);
}

void sensor_feed(Sensor *sensor, const void *data, size_t bytes, double now_s) {
    sensor->now_s = now_s;
    tracker_stream_feed(&sensor->stream, data, bytes);
    if (sensor->stream.wants_greeting)
        greet(sensor);
}

void sensor_take(Sensor *sensor, const TrackerReading *reading, size_t bytes, double now_s) {
    sensor->now_s = now_s;
    tracker_stream_take(&sensor->stream, reading, bytes);
}

void sensor_take_opentrack(Sensor *sensor, const void *datagram, size_t bytes, double now_s) {
    TrackerReading reading;
    sensor_take(sensor, opentrack_parse(datagram, bytes, &reading) ? &reading : NULL, bytes, now_s);
}

bool sensor_play_until(Sensor *sensor, double log_time_s) {
    sensor->played_s = log_time_s;
    if (sensor->has_waiting_reading)
        take_reading(sensor, &sensor->waiting_reading);
    return !sensor->has_waiting_reading && sensor->log_time_s <= log_time_s;
}

static void say_why(Sensor *sensor, SensorState state) {
    Error why;
    if (state == SENSOR_SILENT &&
        (sensor->state == SENSOR_TRACKING || sensor->state == SENSOR_FAULTY))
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
    const bool only_sends_changes = (sensor->stream.format == TRACKER_MRHEADTRACKER ||
                                     sensor->stream.format == TRACKER_MRHEADTRACKER_ANGLES) &&
                                    sensor->state == SENSOR_TRACKING;
    const size_t least_bytes = sensor->state == SENSOR_WAITING ? 1 : MORE_THAN_HALF_A_LINE;
    const SensorState state =
        sensor->stream.unread.bytes >= least_bytes ? SENSOR_UNREADABLE : SENSOR_SILENT;
    if (quiet_s > PATIENCE_S && state != sensor->state && sensor->state != SENSOR_UNREADABLE &&
        !only_sends_changes)
        say_why(sensor, state);
}
