// SPDX-License-Identifier: GPL-3.0-or-later
// hedron track: shows what a sensor or its log says, without a rig or JACK.
#include "config/text/text_file.h"
#include "control/lists.h"
#include "dsp/base/clock.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "hw/sensor.h"
#include "hw/serial_port.h"

#include <inttypes.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const char *source;
    Sensor sensor;
    SerialPort port;
    double reading_rate_hz; // of a log
    double started_s;
} TrackRun;

// No "-0.00".
static double shown(double angle_deg) {
    return fabs(angle_deg) < 0.005 ? 0 : angle_deg;
}

static void print_reading(void *context) {
    const TrackRun *tracking = context;
    const Sensor *sensor = &tracking->sensor;
    const Attitude turn = quaternion_attitude(pose_turn(&sensor->pose));
    const double time_s = tracking->port.kind == PORT_FILE || sensor->pose.is_fused
                              ? replay_time_s(sensor, tracking->reading_rate_hz)
                              : sensor->now_s - tracking->started_s;
    printf("%.4f %.2f %.2f %.2f\n", time_s, shown(turn.yaw_deg), shown(turn.pitch_deg),
           shown(turn.roll_deg));
}

static void say(void *context, const char *text) {
    notice("%s: %s", ((const TrackRun *)context)->source, text);
}

static void send_to_sensor(void *context, const void *data, size_t bytes) {
    serial_port_write(&((TrackRun *)context)->port, data, bytes);
}

// Windows tools save UTF-16. Other logs are taken byte for byte, since a capture may hold noise.
static bool feed_if_wide_text(TrackRun *tracking) {
    unsigned char start[4] = {0};
    if (tracking->port.kind != PORT_FILE || tracking->sensor.stream.is_midi ||
        pread(tracking->port.descriptor, start, sizeof start, 0) != sizeof start ||
        (start[2] == 0) == (start[3] == 0))
        return false;
    Error error;
    TextFile *text = text_file_read(tracking->source, &error);
    for (size_t i = 0; text && i < text->line_count; i++) {
        sensor_feed(&tracking->sensor, text->lines[i], strlen(text->lines[i]), 0);
        sensor_feed(&tracking->sensor, "\n", 1, 0);
    }
    const bool fed = text != NULL;
    text_file_destroy(text);
    return fed;
}

// False when the source has ended.
static bool feed_until_interrupted(TrackRun *tracking) {
    char data[4096];
    size_t bytes = 0;
    while (!interruption_requested() && !ferror(stdout)) {
        if (!serial_port_read(&tracking->port, data, sizeof data, &bytes))
            return false;
        sensor_feed(&tracking->sensor, data, bytes, clock_now_s());
        if (tracking->port.kind == PORT_FILE)
            continue;
        sensor_watch(&tracking->sensor, clock_now_s());
        fflush(stdout);
        poll(&(struct pollfd){.fd = tracking->port.descriptor, .events = POLLIN}, 1, 100);
    }
    return true;
}

static int follow(TrackRun *tracking, int baud) {
    Error error;
    int cause = 0;
    if (!serial_port_open(&tracking->port, tracking->source, baud, &cause, &error))
        return call_failed(&error);
    const PortKind kind = tracking->port.kind;
    const bool is_log = kind == PORT_FILE || kind == PORT_PIPE;
    TrackerStream *stream = &tracking->sensor.stream;
    tracking->started_s = clock_now_s();
    sensor_connect(&tracking->sensor, is_log ? 0 : baud, kind == PORT_SERIAL, tracking->started_s);
    interruption_catch(false);
    const bool ended = feed_if_wide_text(tracking) || !feed_until_interrupted(tracking);
    if (ended && is_log)
        tracker_stream_finish(stream);
    serial_port_close(&tracking->port);
    fflush(stdout);
    if (ended && !is_log)
        say(tracking, "the device has gone");
    if (stream->readings == 0) {
        tracker_stream_explain(stream, tracking->sensor.baud, &error);
        error_write_prefix(&error, "%s gave no reading: ", tracking->source);
        return call_failed(&error);
    }
    notice("%" PRIu64 " readings, %" PRIu64 " skipped", stream->readings, stream->skipped);
    return EXIT_SUCCESS;
}

static bool read_mounting(const Call *call, Attitude *mounting) {
    const char *text = call_option(call, "mounting");
    double numbers[LIST_MAX_NUMBERS];
    size_t count = 0;
    Error error;
    if (!text)
        return true;
    if (!list_parse_numbers(text, numbers, &count, &error) || count != 3) {
        call_wrong(call, "--mounting takes yaw, pitch and roll, such as \"0 0 180\"");
        return false;
    }
    *mounting = (Attitude){numbers[0], numbers[1], numbers[2]};
    return true;
}

static int run(const Call *call) {
    if (call_option(call, "list") || call->operand_count == 0) {
        if (serial_ports_print(stdout) == 0)
            notice("no serial port was found; check that the USB cable carries data");
        return call_option(call, "list") ? EXIT_SUCCESS
                                         : call_wrong(call, "track needs a port or a log file");
    }
    TrackRun tracking = {.source = call->operands[0], .reading_rate_hz = USUAL_READING_RATE_HZ};
    PoseSettings settings = {.inverse = call_option(call, "inverse") != NULL};
    size_t format = TRACKER_AUTO;
    if (!call_choice(call, "format", tracker_format_names, &format))
        return EXIT_WRONG_CALL;
    size_t baud = (size_t)tracker_format_baud((TrackerFormat)format);
    if (!call_count(call, "baud", 1, 2000000, &baud) ||
        !call_number(call, "rate", 0.1, 10000, &tracking.reading_rate_hz) ||
        !read_mounting(call, &settings.mounting))
        return EXIT_WRONG_CALL;
    Error error;
    if (!serial_baud_check((int)baud, &error))
        return call_wrong(call, "--baud: %s", error.text);
    sensor_init(&tracking.sensor, (TrackerFormat)format, false, &settings,
                (SensorHost){&tracking, print_reading, say, send_to_sensor});
    return follow(&tracking, (int)baud);
}

const Command track_command = {
    .name = "track",
    .operands = "[SOURCE]",
    .max_operands = 1,
    .summary = "Show an orientation sensor live, replay its log, or list the serial ports",
    .details = "SOURCE is a serial port, a pipe, a log file, or - for standard input. Each reading "
               "is printed as: seconds yaw pitch roll. Yaw turns left, pitch goes up and roll "
               "tilts right, in degrees. An imu log keeps its own time.",
    .options =
        (const Option[]){
            {"format", "F",
             "auto, imu, mpu6050, razor, bno055, nvsonic, csv (yaw, pitch, roll), or for raw MIDI "
             "supperware, mrheadtracker, mrheadtracker-angles",
             0},
            {"baud", "N", "The port's speed; by default 57600 for razor, else 115200", 0},
            {"mounting", "\"Y P R\"", "The sensor's yaw, pitch and roll on what carries it", 0},
            {"inverse", NULL, "The sensor sends the inverse of its own rotation", 0},
            {"rate", "HZ", "Readings a second, for a log that has no clock; 50 by default", 0},
            {"list", NULL, "List the serial ports, with their stable names", 0},
            {0}},
    .examples = "hedron track --list\n"
                "hedron track /dev/ttyACM0\n"
                "hedron track /dev/ttyUSB0 --format razor\n"
                "hedron track rehearsal.log > angles.txt",
    .run = run,
};
