// SPDX-License-Identifier: GPL-3.0-or-later
// One orientation sensor, whatever carries its bytes: decodes them, wakes a sensor that waits, and
// says why when nothing comes. Any one thread but the audio thread.
#pragma once

#include "hw/pose.h"
#include "hw/tracker_stream.h"

typedef enum {
    SENSOR_ABSENT,
    SENSOR_WAITING, // connected; no reading yet
    SENSOR_TRACKING,
    SENSOR_SILENT,
    SENSOR_UNREADABLE, // bytes come, but no readings
    SENSOR_DENIED,
} SensorState;

// Indexed by SensorState; ends in NULL.
extern const char *const sensor_state_names[];

typedef struct {
    void *context;
    void (*on_turn)(void *context); // optional; after each reading
    void (*say)(void *context, const char *text);
    void (*send)(void *context, const void *data, size_t bytes);
} SensorHost;

typedef struct {
    SensorHost host;
    TrackerStream stream;
    Pose pose;
    SensorState state;
    int baud; // 0 unless on a serial line
    double now_s, heard_s, greeted_s;
    char complaint[128]; // the last, so that each is said once
} Sensor;

// The sensor must not move in memory afterwards.
void sensor_init(Sensor *sensor, TrackerFormat format, bool is_midi, const PoseSettings *settings,
                 SensorHost host);
// `mid_stream` says that the device was sending before.
void sensor_connect(Sensor *sensor, int baud, bool mid_stream, double now_s);
void sensor_feed(Sensor *sensor, const void *data, size_t bytes, double now_s);
// Several times a second while connected.
void sensor_watch(Sensor *sensor, double now_s);

// Only `imu` lines carry a clock; most other sensors send at this rate.
#define USUAL_READING_RATE_HZ 50.0

// The time of the last reading within a log, from 0.
static inline double replay_time_s(const Sensor *sensor, double reading_rate_hz) {
    if (sensor->pose.is_fused)
        return sensor->pose.fusion.elapsed_s;
    return sensor->stream.readings ? (double)(sensor->stream.readings - 1) / reading_rate_hz : 0;
}
