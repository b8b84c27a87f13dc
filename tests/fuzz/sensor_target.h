// SPDX-License-Identifier: GPL-3.0-or-later
// Whatever a sensor sends, the turn stays a unit quaternion, and how the bytes are cut into pieces
// makes no difference.
#pragma once

#include "hw/sensor.h"

#include <math.h>
#include <stdlib.h>

static void check_turn(void *sensor, const TrackerReading *reading) {
    (void)reading;
    const Quaternion q = pose_placement(&((Sensor *)sensor)->pose).turn;
    const double bias = vector_length(((Sensor *)sensor)->pose.fusion.bias.bias_deg_s);
    if (!(fabs(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z - 1) < 1e-9) ||
        !(bias < 2 * MAX_RATE_DEG_S))
        abort();
}

static void ignore_text(void *sensor, const char *text) {
    (void)sensor, (void)text;
}

static void ignore_bytes(void *sensor, const void *data, size_t bytes) {
    (void)sensor, (void)data, (void)bytes;
}

static void fuzz_sensor(TrackerFormat format, const uint8_t *data, size_t bytes) {
    Sensor sensors[2];
    for (Sensor *sensor = sensors; sensor < sensors + 2; sensor++) {
        sensor_init(sensor, format, false, &(PoseSettings){.mounting = {90, 0, 180}},
                    (SensorHost){sensor, check_turn, ignore_text, ignore_bytes});
        sensor_connect(sensor, 115200, false, 0);
        const size_t piece = sensor == sensors ? bytes : 1;
        for (size_t at = 0; at < bytes; at += piece)
            sensor_feed(sensor, data + at, piece, 0);
        sensor_watch(sensor, 10);
        tracker_stream_finish(&sensor->stream);
    }
    if (sensors[0].stream.readings != sensors[1].stream.readings ||
        sensors[0].stream.skipped != sensors[1].stream.skipped)
        abort();
}
