// SPDX-License-Identifier: GPL-3.0-or-later
// [tracker]: an orientation sensor on a serial port, JACK MIDI or UDP, or fed through its
// parameters.
#include "control/osc/socket.h"
#include "control/port_link.h"
#include "engine/core/service.h"
#include "engine/sections/tracker/gesture_deck.h"
#include "engine/sections/tracker/tracker_keys.h"
#include "hw/axes.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    Sensor sensor;
    PortLink *port;
    MidiLink *midi;
    OscSocket *udp;
    uint32_t midi_connections;
    uint64_t written_readings; // those that came through `ypr`, `quaternion` and `xyz`
    Aim aim;
    bool
        is_detached; // from the sensor: by hold or a gesture, and after them until it has a reading
    Steering steering;
    GestureDeck deck;
    LoopEvent *timer;
} Tracker;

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
    else if (tracker->midi)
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

static void receive_datagram(void *context, const OscPeer *sender, const OscPacket *packet) {
    (void)sender;
    const Service *service = context;
    sensor_take_opentrack(&((Tracker *)service->state)->sensor, packet->data, packet->bytes,
                          loop_now_s(service->controls->loop));
}

static void report(const Tracker *tracker, Param *keys) {
    const TrackerStream *stream = &tracker->sensor.stream;
    const Attitude attitude = quaternion_attitude(tracker->steering.written.placement.turn);
    const Vector shift_m = tracker->steering.written.placement.shift_m;
    const uint64_t readings = stream->readings + tracker->written_readings;
    param_report(&keys[KEY_STATE], tracker->sensor.state);
    param_report_text(&keys[KEY_FAULT], tracker->sensor.fault_text);
    param_report_text(&keys[KEY_DEVICE], readings ? tracker_device_name(stream->heard) : "");
    param_report(&keys[KEY_YAW], attitude.yaw_deg);
    param_report(&keys[KEY_PITCH], attitude.pitch_deg);
    param_report(&keys[KEY_ROLL], attitude.roll_deg);
    param_report_numbers(&keys[KEY_POSITION], (double[]){shift_m.x, shift_m.y, shift_m.z}, 3);
    param_report(&keys[KEY_READINGS], (double)readings);
    param_report(&keys[KEY_SKIPPED], (double)stream->skipped);
    param_report(&keys[KEY_RECORD], tracker->deck.take != NULL);
    param_report(&keys[KEY_PLAY], tracker->deck.is_playing);
}

// After each write too, since a reading may follow a release at once.
static void work_clutch(Tracker *tracker, const Param *keys) {
    Pose *pose = &tracker->sensor.pose;
    if (keys[KEY_HOLD].number != 0 || tracker->deck.is_playing) {
        tracker->is_detached = true;
    } else if (tracker->is_detached && (pose->has_reading || pose->has_position)) {
        tracker->is_detached = false;
        if (keys[KEY_CLUTCH].number != 0)
            pose_go_on_from(pose, tracker->aim.placement);
        else
            pose_forget_slip(pose);
    }
}

static void take_aim(Tracker *tracker, const Param *keys, double now_s) {
    const Pose *pose = &tracker->sensor.pose;
    Aim *aim = &tracker->aim;
    work_clutch(tracker, keys);
    if (!tracker->deck.is_playing) {
        const Placement sensed = pose_placement(pose);
        if (pose->has_reading)
            aim->placement.turn = sensed.turn;
        if (pose->has_position)
            aim->placement.shift_m = sensed.shift_m;
    }
    aim->has_turn |= pose->has_reading;
    aim->has_shift |= pose->has_position;
    gesture_deck_advance(&tracker->deck, keys[KEY_LOOP].number != 0, now_s, aim);
    if (keys[KEY_HOLD].number != 0)
        aim->placement = tracker->steering.smoothed;
}

static void update(void *context) {
    Service *service = context;
    Tracker *tracker = service->state;
    Param *keys = service->group->params;
    const double now_s = loop_now_s(service->controls->loop);
    const PoseSettings settings = tracker_pose_settings(keys);
    pose_configure(&tracker->sensor.pose, &settings);
    if (tracker->port)
        port_link_tend(tracker->port);
    else if (tracker->midi)
        receive_midi(tracker, now_s);
    else if (tracker->udp)
        sensor_watch(&tracker->sensor, now_s);
    Error error;
    if (!gesture_deck_collect(&tracker->deck, &error))
        say(service, error.text);
    take_aim(tracker, keys, now_s);
    gesture_deck_note(&tracker->deck, &tracker->aim, now_s);
    steering_update(&tracker->steering, service->controls, keys[KEY_STEERS].text, &tracker->aim,
                    keys[KEY_SMOOTHING].number);
    report(tracker, keys);
}

static void feed(Tracker *tracker, ptrdiff_t key, const double *n) {
    Pose *pose = &tracker->sensor.pose;
    if (key == KEY_XYZ)
        pose_add_position(pose, (Vector){n[0], n[1], n[2]});
    else if (key == KEY_YPR)
        pose_add(pose, &(TrackerReading){.orientation = quaternion_from_degrees(n[0], n[1], n[2])});
    else
        pose_add(pose,
                 &(TrackerReading){.orientation = quaternion_normalise(quaternion_from_wxyz(n))});
    tracker->written_readings++;
    if (!tracker->port && !tracker->midi && !tracker->udp)
        tracker->sensor.state = SENSOR_TRACKING;
}

static bool work_deck(const Service *service, const Param *button, Error *error) {
    GestureDeck *deck = &((Tracker *)service->state)->deck;
    const char *name = service->group->params[KEY_GESTURE].text;
    const double now_s = loop_now_s(service->controls->loop);
    if (button->spec == &tracker_keys[KEY_RECORD])
        return button->number != 0
                   ? gesture_deck_record(deck, name, now_s, error)
                   : gesture_deck_save(deck, now_s, error) && gesture_deck_collect(deck, error);
    if (button->number != 0)
        return gesture_deck_play(deck, name, now_s, error);
    gesture_deck_stop(deck);
    return true;
}

static bool on_write(Service *service, Param *param, Error *error) {
    Tracker *tracker = service->state;
    const Param *keys = service->group->params;
    const ptrdiff_t key = param->spec - tracker_keys;
    if (!tracker_check_value(param, error))
        return false;
    const PoseSettings settings = tracker_pose_settings(keys);
    pose_configure(&tracker->sensor.pose, &settings);
    if (key == KEY_RECENTRE)
        pose_recentre(&tracker->sensor.pose);
    else if (key == KEY_YPR || key == KEY_QUATERNION || key == KEY_XYZ)
        feed(tracker, key, param->numbers);
    else if ((key == KEY_RECORD || key == KEY_PLAY) && !work_deck(service, param, error))
        return false;
    work_clutch(tracker, keys);
    return true;
}

static bool open_source(Service *service, TrackerFormat format, Error *error) {
    Tracker *tracker = service->state;
    const Param *keys = service->group->params;
    Loop *loop = service->controls->loop;
    if (keys[KEY_PORT].count > 0) {
        const int baud =
            keys[KEY_BAUD].number ? (int)keys[KEY_BAUD].number : tracker_format_baud(format);
        tracker->port = port_link_create(loop, keys[KEY_PORT].paths[0], baud, &tracker->sensor);
        if (!tracker->port)
            return error_no_memory(error);
        port_link_tend(tracker->port);
    } else if (format == TRACKER_OPENTRACK) {
        OscPeer address;
        if (!tracker_udp_address(keys, &address, error))
            return false;
        tracker->udp = osc_socket_open(&address, loop, receive_datagram, service, error);
        if (!tracker->udp)
            return param_blame(&keys[KEY_UDP_PORT], error);
        sensor_connect(&tracker->sensor, 0, false, loop_now_s(loop));
    } else if (tracker->sensor.stream.is_midi) {
        tracker->midi =
            service->open_midi(service, keys[KEY_MIDI_IN].text, keys[KEY_MIDI_OUT].text, error);
        if (!tracker->midi)
            return param_blame(&keys[KEY_MIDI_IN], error);
        sensor_connect(&tracker->sensor, 0, false, loop_now_s(loop));
    }
    return true;
}

static bool start(Service *service, Error *error) {
    const Param *keys = service->group->params;
    const TrackerFormat format = (TrackerFormat)keys[KEY_FORMAT].number;
    const PoseSettings settings = tracker_pose_settings(keys);
    Loop *loop = service->controls->loop;
    Tracker *tracker = service->state = calloc(1, sizeof *tracker);
    if (!tracker)
        return error_no_memory(error);
    sensor_init(&tracker->sensor, format, keys[KEY_MIDI_IN].text[0] || keys[KEY_MIDI_OUT].text[0],
                &settings, (SensorHost){service, NULL, say, send_to_sensor});
    tracker->sensor.state = SENSOR_WAITING;
    if (keys[KEY_CENTRE_AT_START].number != 0)
        pose_recentre(&tracker->sensor.pose);
    tracker->aim.placement = PLACEMENT_CENTRE;
    tracker->steering = steering_start(loop_now_s(loop));
    tracker->deck =
        (GestureDeck){gesture_store_create(service->state_folder, service->live ? loop : NULL),
                      .say = say, .context = service};
    tracker->timer = loop_every(loop, STEERING_INTERVAL_S, update, service);
    if (!tracker->timer || !tracker->deck.store)
        return error_no_memory(error);
    for (size_t key = KEY_RECORD; key <= KEY_PLAY; key++)
        if (keys[key].number != 0 && !work_deck(service, &keys[key], error))
            return param_blame(&keys[key], error);
    return !service->live || open_source(service, format, error);
}

static void stop(Service *service) {
    Tracker *tracker = service->state;
    loop_remove(tracker->timer);
    port_link_destroy(tracker->port);
    osc_socket_close(tracker->udp);
    gesture_deck_close(&tracker->deck, loop_now_s(service->controls->loop));
    free(tracker);
}

const SectionType tracker_section = {
    .name = "tracker",
    .help =
        "Turns beams, listeners and sources with a sensor, a phone, a webcam or a recorded gesture",
    .params = tracker_keys,
    .param_count = TRACKER_KEY_COUNT,
    .service = &(const ServiceType){.runs_offline = true,
                                    .check = tracker_check,
                                    .start = start,
                                    .stop = stop,
                                    .on_write = on_write},
};
