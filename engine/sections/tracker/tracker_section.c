// SPDX-License-Identifier: GPL-3.0-or-later
// [tracker]: an orientation sensor on a serial port, on JACK MIDI, or fed through its parameters.
#include "control/controls.h"
#include "control/names.h"
#include "control/port_link.h"
#include "dsp/math/rotation.h"
#include "engine/core/service.h"
#include "hw/axes.h"
#include "hw/serial_port.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// Passes a tracker's turn on, smoothed, to the sections that it steers.
typedef struct {
    Quaternion turn, written;
    double updated_s;
    bool has_written;
    uint64_t generation; // of the table written to
} TurnSmoother;

// Each write makes new filters, and a resting sensor's noise is not worth that.
#define SMALLEST_STEP_DEG 0.05

static TurnSmoother turn_smoother_start(double now_s) {
    return (TurnSmoother){QUATERNION_IDENTITY, QUATERNION_IDENTITY, .updated_s = now_s};
}

// `names` lists sections, each of which must have a `turn`.
static bool turn_smoother_check(const ParamTable *table, const char *names, Error *error) {
    for (Name name; names_next(&names, &name);) {
        const ParamGroup *group = names_find_group(table, &name, error);
        if (!group)
            return false;
        if (!param_group_find(group, "turn"))
            return error_set(error,
                             "[%s %s] cannot be turned; name a beam or another section that has a "
                             "turn",
                             group->type, group->name);
    }
    return true;
}

static void write_turn(const ParamTable *table, const char *names, Quaternion q) {
    for (Name name; names_next(&names, &name);) {
        const ParamGroup *group = param_table_group(table, name.text);
        Param *turn = group ? param_group_find(group, "turn") : NULL;
        Error error; // a section that refuses a turn keeps its last
        if (turn)
            param_write_numbers(turn, (double[]){q.w, q.x, q.y, q.z}, 4, &error);
    }
}

// Moves toward `target` with that time constant, and writes if it has moved.
static void turn_smoother_update(TurnSmoother *smoother, const Controls *controls,
                                 const char *names, Quaternion target, double smoothing_s) {
    const double now_s = loop_now_s(controls->loop), step_s = fmax(now_s - smoother->updated_s, 0);
    smoother->updated_s = now_s;
    smoother->turn = quaternion_slerp(smoother->turn, target,
                                      smoothing_s > 0 ? -expm1(-step_s / smoothing_s) : 1);
    if (smoother->has_written && smoother->generation == controls->generation &&
        quaternion_angle_between_deg(smoother->turn, smoother->written) < SMALLEST_STEP_DEG)
        return;
    if (quaternion_angle_between_deg(smoother->turn, target) < 2 * SMALLEST_STEP_DEG)
        smoother->turn = target;
    write_turn(controls->table, names, smoother->turn);
    smoother->written = smoother->turn;
    smoother->has_written = true;
    smoother->generation = controls->generation;
}

enum {
    PORT,
    BAUD,
    MIDI_IN,
    MIDI_OUT,
    FORMAT,
    STEERS,
    CENTRE_AT_START,
    RECENTRE,
    HOLD,
    SMOOTHING,
    MOUNTING,
    INVERSE,
    INVERT_YAW,
    INVERT_PITCH,
    INVERT_ROLL,
    YPR,
    QUATERNION,
    STATE,
    DEVICE,
    YAW,
    PITCH,
    ROLL,
    READINGS,
    SKIPPED,
    PARAM_COUNT
};

#define UPDATE_INTERVAL_S 0.01

static const ParamSpec params[PARAM_COUNT] = {
    [PORT] = {"port", PARAM_PATHS,
              .help = "A serial port, a link to one, a pipe, or a log to play; with neither this "
                      "nor midi_in, OSC apps feed the tracker"},
    [BAUD] = {"baud", PARAM_INTEGER, .maximum = 2000000,
              .help = "The port's speed; 0: 57600 for format razor, else 115200"},
    [MIDI_IN] = {"midi_in", PARAM_TEXT, .help = "The JACK MIDI port that the sensor sends from"},
    [MIDI_OUT] = {"midi_out", PARAM_TEXT,
                  .help =
                      "The JACK MIDI port that reaches the sensor; Supperware needs it to start"},
    [FORMAT] = {"format", PARAM_CHOICE, .choices = tracker_format_names,
                .help = "What the sensor speaks; auto knows all but csv and MrHeadTracker"},
    [STEERS] = {"steers", PARAM_TEXT, .help = "The sections that it turns, separated by commas"},
    [CENTRE_AT_START] = {"centre_at_start", PARAM_SWITCH,
                         .help = "The first reading counts as no turn; for sensors with a compass"},
    [RECENTRE] = {"recentre", PARAM_ACTION, PARAM_LIVE,
                  .help = "The present orientation counts as no turn"},
    [HOLD] = {"hold", PARAM_SWITCH, PARAM_LIVE, .help = "Leaves what it steers where it is"},
    [SMOOTHING] = {"smoothing", PARAM_NUMBER, PARAM_LIVE, "s", 0, 10, "0.02",
                   .help = "The time constant with which the turn follows the sensor"},
    [MOUNTING] = {"mounting", PARAM_NUMBERS, PARAM_LIVE, "deg", -360, 360, "0 0 0",
                  .help = "The sensor's yaw, pitch and roll on what carries it; 0 0 180 is upside "
                          "down"},
    [INVERSE] = {"inverse", PARAM_SWITCH, PARAM_LIVE,
                 .help = "The sensor sends the inverse of its own rotation"},
    [INVERT_YAW] = {"invert_yaw", PARAM_SWITCH, PARAM_LIVE, .help = "Reverses the sensor's yaw"},
    [INVERT_PITCH] = {"invert_pitch", PARAM_SWITCH, PARAM_LIVE, .help = "Reverses its pitch"},
    [INVERT_ROLL] = {"invert_roll", PARAM_SWITCH, PARAM_LIVE, .help = "Reverses its roll"},
    [YPR] = {"ypr", PARAM_NUMBERS, PARAM_LIVE, "deg", -360, 360, "0 0 0", .transient = true,
             .help = "Feeds it a reading: yaw, pitch and roll"},
    [QUATERNION] = {"quaternion", PARAM_NUMBERS, PARAM_LIVE, .initial = "1 0 0 0",
                    .transient = true, .help = "Feeds it a reading: w, x, y and z"},
    [STATE] = {"state", PARAM_CHOICE, PARAM_READING, .choices = sensor_state_names,
               .help = "How the sensor is doing"},
    [DEVICE] = {"device", PARAM_TEXT, PARAM_READING, .help = "The format of the last reading"},
    [YAW] = {"yaw", PARAM_ANGLE, PARAM_READING, "deg", .help = "The turn it applies: to the left"},
    [PITCH] = {"pitch", PARAM_ANGLE, PARAM_READING, "deg", .help = "The same, upward"},
    [ROLL] = {"roll", PARAM_ANGLE, PARAM_READING, "deg", .help = "The same, tilting right"},
    [READINGS] = {"readings", PARAM_INTEGER, PARAM_READING, .help = "Readings so far"},
    [SKIPPED] = {"skipped", PARAM_INTEGER, PARAM_READING,
                 .help = "Lines or messages that were chatter, cut short or damaged"},
};

typedef struct {
    Sensor sensor;
    PortLink *port;
    MidiLink *midi;
    uint32_t midi_connections;
    uint64_t written_readings; // those that came through `ypr` and `quaternion`
    TurnSmoother smoother;
    LoopEvent *timer;
} Tracker;

static bool check_value(const Param *param, Error *error) {
    if ((param->spec == &params[MOUNTING] || param->spec == &params[YPR]) && param->count != 3)
        return error_set(error, "it takes three numbers: yaw, pitch and roll");
    if (param->spec == &params[QUATERNION]) {
        const double *n = param->numbers;
        if (param->count != 4 || !isnormal(n[0] * n[0] + n[1] * n[1] + n[2] * n[2] + n[3] * n[3]))
            return error_set(error, "it takes four numbers, w x y z, that are not all zero");
    }
    return true;
}

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    const Param *keys = group->params;
    const TrackerFormat format = (TrackerFormat)keys[FORMAT].number;
    for (size_t i = 0; i < PARAM_COUNT; i++)
        if (!check_value(&keys[i], error))
            return param_blame(&keys[i], error);
    if (keys[PORT].count > 1)
        return param_error(&keys[PORT], error, "a tracker has one port; add another [tracker]");
    if (keys[PORT].count > 0 && (keys[MIDI_IN].text[0] || keys[MIDI_OUT].text[0]))
        return param_error(&keys[PORT], error, "a tracker has a port or JACK MIDI, not both");
    if (keys[PORT].count == 0 && format != TRACKER_AUTO && !tracker_format_is_midi(format))
        return param_error(&keys[FORMAT], error, "%s comes over a serial port; set port",
                           tracker_format_names[format]);
    if (keys[BAUD].number != 0 && !serial_baud_check((int)keys[BAUD].number, error))
        return param_blame(&keys[BAUD], error);
    return turn_smoother_check(table, keys[STEERS].text, error) ||
           param_blame(&keys[STEERS], error);
}

static PoseSettings pose_settings(const Param *keys) {
    const double *mounting = keys[MOUNTING].numbers;
    return (PoseSettings){{mounting[0], mounting[1], mounting[2]},
                          keys[INVERSE].number != 0,
                          keys[INVERT_YAW].number != 0,
                          keys[INVERT_PITCH].number != 0,
                          keys[INVERT_ROLL].number != 0};
}

static void say(void *context, const char *text) {
    const Service *service = context;
    service->controls->say("tracker %s: %s", service->group->name, text);
}

static void send_midi(const MidiLink *midi, const void *data, size_t bytes) {
    struct {
        uint16_t length;
        uint8_t data[32];
    } message = {.length = (uint16_t)min_size(bytes, sizeof message.data)};
    memcpy(message.data, data, message.length);
    ring_write(midi->to_send, &message, sizeof message.length + message.length);
}

static void send_to_sensor(void *context, const void *data, size_t bytes) {
    const Tracker *tracker = ((const Service *)context)->state;
    if (tracker->port)
        port_link_send(tracker->port, data, bytes);
    else
        send_midi(tracker->midi, data, bytes);
}

static void receive_midi(Tracker *tracker, double now_s) {
    if (tracker->midi_connections != tracker->midi->connections)
        sensor_connect(&tracker->sensor, 0, false, now_s);
    tracker->midi_connections = tracker->midi->connections;
    uint8_t data[UINT16_MAX];
    for (uint16_t length; ring_read(tracker->midi->received, &length, sizeof length) &&
                          ring_read(tracker->midi->received, data, length);)
        sensor_feed(&tracker->sensor, data, length, now_s);
    sensor_watch(&tracker->sensor, now_s);
}

static void report(const Tracker *tracker, Param *keys) {
    const TrackerStream *stream = &tracker->sensor.stream;
    const Attitude attitude = quaternion_attitude(tracker->smoother.written);
    param_report(&keys[STATE], tracker->sensor.state);
    param_report_text(&keys[DEVICE], stream->readings ? tracker_format_names[stream->heard]
                                     : tracker->written_readings ? "osc"
                                                                 : "");
    param_report(&keys[YAW], attitude.yaw_deg);
    param_report(&keys[PITCH], attitude.pitch_deg);
    param_report(&keys[ROLL], attitude.roll_deg);
    param_report(&keys[READINGS], (double)(stream->readings + tracker->written_readings));
    param_report(&keys[SKIPPED], (double)stream->skipped);
}

static void update(void *context) {
    const Service *service = context;
    Tracker *tracker = service->state;
    Param *keys = service->group->params;
    Pose *pose = &tracker->sensor.pose;
    const double now_s = loop_now_s(service->controls->loop);
    const PoseSettings settings = pose_settings(keys);
    pose_configure(pose, &settings);
    if (tracker->port)
        port_link_tend(tracker->port);
    else if (tracker->midi)
        receive_midi(tracker, now_s);
    const Quaternion target = keys[HOLD].number != 0 ? tracker->smoother.turn : pose_turn(pose);
    if (pose->has_reading)
        turn_smoother_update(&tracker->smoother, service->controls, keys[STEERS].text, target,
                             keys[SMOOTHING].number);
    else
        tracker->smoother.updated_s = now_s;
    report(tracker, keys);
}

static void feed(Tracker *tracker, Quaternion orientation) {
    pose_add(&tracker->sensor.pose,
             &(TrackerReading){.orientation = quaternion_normalise(orientation)});
    tracker->written_readings++;
    if (!tracker->port && !tracker->midi)
        tracker->sensor.state = SENSOR_TRACKING;
}

static bool on_write(Service *service, Param *param, Error *error) {
    Tracker *tracker = service->state;
    const double *n = param->numbers;
    if (!check_value(param, error))
        return false;
    const PoseSettings settings = pose_settings(service->group->params);
    pose_configure(&tracker->sensor.pose, &settings);
    if (param->spec == &params[RECENTRE])
        pose_recentre(&tracker->sensor.pose);
    else if (param->spec == &params[YPR])
        feed(tracker, quaternion_from_degrees(n[0], n[1], n[2]));
    else if (param->spec == &params[QUATERNION])
        feed(tracker, quaternion_from_wxyz(n));
    return true;
}

static bool open_source(Service *service, TrackerFormat format, Error *error) {
    Tracker *tracker = service->state;
    const Param *keys = service->group->params;
    Loop *loop = service->controls->loop;
    if (keys[PORT].count > 0) {
        const int baud = keys[BAUD].number ? (int)keys[BAUD].number : tracker_format_baud(format);
        tracker->port = port_link_create(loop, keys[PORT].paths[0], baud, &tracker->sensor);
        if (!tracker->port)
            return error_no_memory(error);
        port_link_tend(tracker->port);
    } else if (tracker->sensor.stream.is_midi) {
        tracker->midi = service->open_midi(service, keys[MIDI_IN].text, keys[MIDI_OUT].text, error);
        if (!tracker->midi)
            return param_blame(&keys[MIDI_IN], error);
        sensor_connect(&tracker->sensor, 0, false, loop_now_s(loop));
    }
    return true;
}

static bool start(Service *service, Error *error) {
    const Param *keys = service->group->params;
    const TrackerFormat format = (TrackerFormat)keys[FORMAT].number;
    const PoseSettings settings = pose_settings(keys);
    Loop *loop = service->controls->loop;
    Tracker *tracker = service->state = calloc(1, sizeof *tracker);
    if (!tracker)
        return error_no_memory(error);
    sensor_init(&tracker->sensor, format, keys[MIDI_IN].text[0] || keys[MIDI_OUT].text[0],
                &settings, (SensorHost){service, NULL, say, send_to_sensor});
    tracker->sensor.state = SENSOR_WAITING;
    if (keys[CENTRE_AT_START].number != 0)
        pose_recentre(&tracker->sensor.pose);
    tracker->smoother = turn_smoother_start(loop_now_s(loop));
    tracker->timer = loop_every(loop, UPDATE_INTERVAL_S, update, service);
    if (!tracker->timer)
        return error_no_memory(error);
    return !service->live || open_source(service, format, error);
}

static void stop(Service *service) {
    Tracker *tracker = service->state;
    loop_remove(tracker->timer);
    port_link_destroy(tracker->port);
    free(tracker);
}

const SectionType tracker_section = {
    .name = "tracker",
    .help = "Turns beams, listeners and sources with an orientation sensor or a phone",
    .params = params,
    .param_count = PARAM_COUNT,
    .service = &(const ServiceType){.runs_offline = true,
                                    .check = check,
                                    .start = start,
                                    .stop = stop,
                                    .on_write = on_write},
};
