// SPDX-License-Identifier: GPL-3.0-or-later
// hedron track: shows what a sensor or its log says, without a rig or JACK.
#include "control/lists.h"
#include "control/osc/socket.h"
#include "dsp/base/clock.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "engine/tools/track/guided_calibration.h"
#include "engine/tools/track/track_source.h"
#include "hw/opentrack.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct {
    const char *source;
    Sensor sensor;
    SerialPort port;
    double started_s;
    bool calibrates;
    GuidedCalibration guide;
} TrackRun;

// No "-0.00".
static double shown(double number, double last_digit) {
    return fabs(number) < last_digit / 2 ? 0 : number;
}

static void print_placement(const Pose *pose, double time_s) {
    const Placement placement = pose_placement(pose);
    const Attitude turn = quaternion_attitude(placement.turn);
    const Vector shift_m = placement.shift_m;
    printf(TRACK_ROW_FORMAT, time_s, shown(turn.yaw_deg, 0.01), shown(turn.pitch_deg, 0.01),
           shown(turn.roll_deg, 0.01));
    if (pose->has_position)
        printf(" %.3f %.3f %.3f", shown(shift_m.x, 0.001), shown(shift_m.y, 0.001),
               shown(shift_m.z, 0.001));
    putchar('\n');
}

static void take_reading(void *context, const TrackerReading *reading) {
    TrackRun *tracking = context;
    const Sensor *sensor = &tracking->sensor;
    const bool is_log = tracking->port.kind == PORT_FILE ||
                        (tracking->port.kind == PORT_PIPE && tracking->calibrates);
    const double time_s =
        is_log || sensor->has_clock ? sensor->log_time_s : sensor->now_s - tracking->started_s;
    if (!tracking->calibrates)
        print_placement(&sensor->pose, fmax(time_s, 0));
    else if (sensor->state == SENSOR_TRACKING)
        guided_calibration_add(&tracking->guide, reading, time_s);
}

static void say(void *context, const char *text) {
    notice("%s: %s", ((const TrackRun *)context)->source, text);
}

static void send_to_sensor(void *context, const void *data, size_t bytes) {
    SerialPort *port = &((TrackRun *)context)->port;
    if (port->descriptor >= 0)
        serial_port_write(port, data, bytes);
}

static int conclude(const TrackRun *tracking) {
    const TrackerStream *stream = &tracking->sensor.stream;
    Error error;
    if (stream->readings == 0) {
        tracker_stream_explain(stream, tracking->sensor.baud, &error);
        error_write_prefix(&error, "%s gave no reading: ", tracking->source);
        return call_failed(&error);
    }
    if (tracking->calibrates)
        return guided_calibration_print(&tracking->guide, &error) ? EXIT_SUCCESS
                                                                  : call_failed(&error);
    notice("%" PRIu64 " readings, %" PRIu64 " skipped", stream->readings, stream->skipped);
    return stream->refused_line > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static bool read_three(const Call *call, const char *name, const char *meaning, double three[3]) {
    const char *text = call_option(call, name);
    double numbers[LIST_MAX_NUMBERS];
    size_t count = 0;
    Error error;
    if (!text)
        return true;
    if (!list_parse_numbers(text, numbers, &count, &error) || count != 3) {
        call_wrong(call, "--%s takes %s", name, meaning);
        return false;
    }
    for (size_t i = 0; i < 3; i++)
        three[i] = numbers[i];
    return true;
}

static bool read_settings(const Call *call, PoseSettings *settings) {
    static const char angles[] = "yaw, pitch and roll, such as \"0 0 180\"";
    double mounting[3] = {0}, frame[3] = {0}, offset_g[3] = {0};
    if (!read_three(call, "mounting", angles, mounting) ||
        !read_three(call, "frame", angles, frame) ||
        !read_three(call, "accelerometer-offset", "x, y and z in g, such as \"0 0 0.3\"", offset_g))
        return false;
    *settings = (PoseSettings){
        {mounting[0], mounting[1], mounting[2]},  call_option(call, "inverse") != NULL,
        call_option(call, "invert-yaw") != NULL,  call_option(call, "invert-pitch") != NULL,
        call_option(call, "invert-roll") != NULL, {frame[0], frame[1], frame[2]},
        {offset_g[0], offset_g[1], offset_g[2]}};
    return true;
}

static int follow_udp(const Call *call, TrackRun *tracking) {
    const TrackerFormat format = tracking->sensor.stream.format;
    const char *host = call_option(call, "listen");
    size_t port = OPENTRACK_USUAL_PORT, unit = ORIENTATION_IGNORED;
    OscPeer address;
    Error error;
    if (!call_count(call, "udp", 1, UINT16_MAX, &port) ||
        !call_choice(call, "orientation-unit", orientation_unit_names, &unit))
        return EXIT_WRONG_CALL;
    if (call->operand_count > 0 || (format != TRACKER_AUTO && format != TRACKER_OPENTRACK))
        return call_wrong(call,
                          "OSC apps and opentrack come over --udp, and all else from a SOURCE");
    if (!osc_parse_host(host ? host : "127.0.0.1", (uint16_t)port, &address, &error))
        return call_wrong(call, "--listen: %s", error.text);
    char name[sizeof(osc_peer_name(&address).text) + 4];
    snprintf(name, sizeof name, "UDP %s", osc_peer_name(&address).text);
    tracking->source = name;
    const int status = track_udp(&tracking->sensor, &address, (OrientationUnit)unit,
                                 &tracking->guide.is_over, &error)
                           ? conclude(tracking)
                           : call_failed(&error);
    tracking->source = NULL;
    return status;
}

static int follow_port(const Call *call, TrackRun *tracking) {
    size_t baud = (size_t)tracker_format_baud(tracking->sensor.stream.format);
    Error error;
    if (!call_count(call, "baud", 1, 2000000, &baud))
        return EXIT_WRONG_CALL;
    if (!serial_baud_check((int)baud, &error))
        return call_wrong(call, "--baud: %s", error.text);
    tracking->source = call->operands[0];
    return track_port(&tracking->sensor, &tracking->port, tracking->source, (int)baud,
                      &tracking->guide.is_over, &error)
               ? conclude(tracking)
               : call_failed(&error);
}

static int run(const Call *call) {
    size_t format = TRACKER_AUTO;
    PoseSettings settings;
    if (!call_choice(call, "format", tracker_format_names, &format) ||
        !read_settings(call, &settings))
        return EXIT_WRONG_CALL;
    const bool is_udp = call_option(call, "udp") || format == TRACKER_OPENTRACK;
    if (call_option(call, "list") || (call->operand_count == 0 && !is_udp)) {
        if (serial_ports_print(stdout) == 0)
            notice("no serial port was found; check that the USB cable carries data");
        return call_option(call, "list") ? EXIT_SUCCESS
                                         : call_wrong(call, "track needs a port or a log file");
    }
    TrackRun tracking = {.port.descriptor = -1,
                         .started_s = clock_now_s(),
                         .calibrates = call_option(call, "calibrate") != NULL};
    sensor_init(&tracking.sensor, (TrackerFormat)format, false, &settings,
                (SensorHost){&tracking, take_reading, say, send_to_sensor});
    if (!call_number(call, "rate", 0.1, 10000, &tracking.sensor.reading_rate_hz))
        return EXIT_WRONG_CALL;
    interruption_catch(false);
    return is_udp ? follow_udp(call, &tracking) : follow_port(call, &tracking);
}

const Command track_command = {
    .name = "track",
    .operands = "[SOURCE]",
    .max_operands = 1,
    .summary = "Show or calibrate an orientation sensor, replay its log, or list the serial ports",
    .details = "SOURCE is a serial port, a pipe, a log file, or - for standard input. Each reading "
               "is printed as: seconds yaw pitch roll. Yaw turns left, pitch goes up and roll "
               "tilts right, in degrees. A position follows as x y z in metres. A log with a clock "
               "keeps its own time, and what is printed can be read back.",
    .options =
        (const Option[]){
            {"format", "F",
             "auto, imu, mpu6050, razor, bno055, nvsonic, csv (yaw, pitch, roll, or as its header "
             "says), track, opentrack, or for raw MIDI "
             "supperware, mrheadtracker, mrheadtracker-angles",
             0},
            {"calibrate", NULL,
             "Asks you to point ahead, up and left, and prints the mounting, signs and "
             "accelerometer offset for the rig",
             0},
            {"udp", "PORT",
             "In place of a SOURCE: listen to an OSC app, or to opentrack (4242 by default)", 0},
            {"listen", "ADDRESS", "For --udp; 127.0.0.1 by default, and 0.0.0.0 lets a phone in",
             0},
            {"orientation-unit", "U", "Of Sensors2OSC's /orientation: degrees or radians", 0},
            {"baud", "N", "The port's speed; by default 57600 for razor, else 115200", 0},
            {"mounting", "\"Y P R\"", "The sensor's yaw, pitch and roll on what carries it", 0},
            {"inverse", NULL, "The sensor sends the inverse of its own rotation", 0},
            {"invert-yaw", NULL, "Reverse the sensor's yaw", 0},
            {"invert-pitch", NULL, "Reverse its pitch", 0},
            {"invert-roll", NULL, "Reverse its roll", 0},
            {"frame", "\"Y P R\"", "How the axes that it reports against lie in the room", 0},
            {"accelerometer-offset", "\"X Y Z\"", "What its accelerometer reads too much, in g", 0},
            {"rate", "HZ", "Readings a second, for a log that has no clock; 50 by default", 0},
            {"list", NULL, "List the serial ports, with their stable names", 0},
            {0}},
    .examples = "hedron track --list\n"
                "hedron track /dev/ttyACM0\n"
                "hedron track /dev/ttyUSB0 --format razor\n"
                "hedron track /dev/ttyACM0 --calibrate\n"
                "hedron track --udp 9000 --listen 0.0.0.0 --calibrate\n"
                "hedron track rehearsal.log > angles.txt",
    .run = run,
};
