// SPDX-License-Identifier: GPL-3.0-or-later
// One orientation sensor, whatever carries its bytes: decodes them, wakes a sensor that waits, and
// says why when nothing comes. Any one thread but the audio thread.
#pragma once

#include "hw/sensor_fault.h"
#include "hw/tracker_stream.h"

typedef enum {
    SENSOR_ABSENT,
    SENSOR_WAITING, // connected; no reading yet
    SENSOR_TRACKING,
    SENSOR_SILENT,
    SENSOR_UNREADABLE, // bytes come, but no readings
    SENSOR_DENIED,
    SENSOR_FAULTY, // readings come, but they are false
} SensorState;

// Indexed by SensorState; ends in NULL.
extern const char *const sensor_state_names[];

typedef struct {
    void *context;
    void (*on_reading)(void *context,
                       const TrackerReading *reading); // optional; once it is in the pose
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

    SensorFault fault;
    char fault_text[192];
    unsigned faults_said;  // a bit for each
    size_t sound_readings; // since the last false one

    double reading_rate_hz; // of a log that has no clock
    double log_time_s;      // of the last reading, from 0
    double played_s;        // a reading that is timed later than this waits
    bool has_clock, has_waiting_reading;
    TrackerReading waiting_reading;
} Sensor;

// The sensor must not move in memory afterwards.
void sensor_init(Sensor *sensor, TrackerFormat format, bool is_midi, const PoseSettings *settings,
                 SensorHost host);
// `mid_stream` says that the device was sending before.
void sensor_connect(Sensor *sensor, int baud, bool mid_stream, double now_s);
void sensor_feed(Sensor *sensor, const void *data, size_t bytes, double now_s);
// For a source that sends each reading as a message; NULL for a message that held none.
void sensor_take(Sensor *sensor, const TrackerReading *reading, size_t bytes, double now_s);
void sensor_take_opentrack(Sensor *sensor, const void *datagram, size_t bytes, double now_s);
// Plays a log at its own pace. True while it is time for the next byte.
bool sensor_play_until(Sensor *sensor, double log_time_s);
// Several times a second while connected.
void sensor_watch(Sensor *sensor, double now_s);

// For logs that have no clock; most sensors send at this rate.
#define USUAL_READING_RATE_HZ 50.0
