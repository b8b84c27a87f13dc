// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/tracker/tracker_keys.h"

#include "config/state/gesture_file.h"
#include "control/osc/socket.h"
#include "engine/sections/tracker/steering.h"
#include "hw/sensor.h"
#include "hw/serial_port.h"

const ParamSpec tracker_keys[TRACKER_KEY_COUNT] = {
    [KEY_PORT] = {"port", PARAM_PATHS,
                  .help =
                      "A serial port, a link to one, a pipe, or a log to play; with neither this "
                      "nor midi_in, OSC apps feed the tracker"},
    [KEY_BAUD] = {"baud", PARAM_INTEGER, .maximum = 2000000,
                  .help = "The port's speed; 0: 57600 for format razor, else 115200"},
    [KEY_MIDI_IN] = {"midi_in", PARAM_TEXT,
                     .help = "The JACK MIDI port that the sensor sends from"},
    [KEY_MIDI_OUT] =
        {"midi_out", PARAM_TEXT,
         .help = "The JACK MIDI port that reaches the sensor; Supperware needs it to start"},
    [KEY_UDP_PORT] = {"udp_port", PARAM_INTEGER, .minimum = 1, .maximum = 65535, .initial = "4242",
                      .help = "Where opentrack sends to, for format opentrack"},
    [KEY_LISTEN] = {"listen", PARAM_TEXT, .initial = "127.0.0.1",
                    .help = "The IP address for that; 0.0.0.0 lets other machines in"},
    [KEY_FORMAT] = {"format", PARAM_CHOICE, .choices = tracker_format_names,
                    .help = "What the sensor speaks; auto knows all but opentrack, MrHeadTracker "
                            "and csv with no header"},
    [KEY_STEERS] = {"steers", PARAM_TEXT,
                    .help = "The sections that it turns and shifts, separated by commas"},
    [KEY_CENTRE_AT_START] = {"centre_at_start", PARAM_SWITCH,
                             .help =
                                 "The first reading counts as no turn; for sensors with a compass"},
    [KEY_RECENTRE] = {"recentre", PARAM_ACTION, PARAM_LIVE,
                      .help = "The present orientation and position count as no turn and no shift"},
    [KEY_HOLD] = {"hold", PARAM_SWITCH, PARAM_LIVE, .help = "Leaves what it steers where it is"},
    [KEY_CLUTCH] =
        {"clutch", PARAM_SWITCH, PARAM_LIVE,
         .help =
             "After hold or a gesture, goes on from there, and not from where the sensor points"},
    [KEY_SMOOTHING] = {"smoothing", PARAM_NUMBER, PARAM_LIVE, "s", 0, 10, "0.02",
                       .help = "The time constant with which the turn and shift follow the sensor"},
    [KEY_MOUNTING] = {"mounting", PARAM_NUMBERS, PARAM_LIVE, "deg", -360, 360, "0 0 0",
                      .help =
                          "The sensor's yaw, pitch and roll on what carries it; 0 0 180 is upside "
                          "down"},
    [KEY_FRAME] =
        {"frame", PARAM_NUMBERS, PARAM_LIVE, "deg", -360, 360, "0 0 0",
         .help = "The yaw, pitch and roll of the axes that it reports against; 0 0 90 if y is up"},
    [KEY_INVERSE] = {"inverse", PARAM_SWITCH, PARAM_LIVE,
                     .help = "The sensor sends the inverse of its own rotation"},
    [KEY_INVERT_YAW] = {"invert_yaw", PARAM_SWITCH, PARAM_LIVE,
                        .help = "Reverses the sensor's yaw"},
    [KEY_INVERT_PITCH] = {"invert_pitch", PARAM_SWITCH, PARAM_LIVE, .help = "Reverses its pitch"},
    [KEY_INVERT_ROLL] = {"invert_roll", PARAM_SWITCH, PARAM_LIVE, .help = "Reverses its roll"},
    [KEY_ACCELEROMETER_OFFSET] =
        {"accelerometer_offset", PARAM_NUMBERS, PARAM_LIVE, "g", -16, 16, "0 0 0",
         .help = "What a raw sensor's accelerometer reads too much, in x, y and z"},
    [KEY_GESTURE] = {"gesture", PARAM_TEXT, PARAM_LIVE, .initial = "take",
                     .help = "The name of the gesture to record or play, kept in the state folder"},
    [KEY_RECORD] = {"record", PARAM_SWITCH, PARAM_LIVE, .transient = true,
                    .help = "Records the gesture; off saves it"},
    [KEY_PLAY] = {"play", PARAM_SWITCH, PARAM_LIVE, .transient = true,
                  .help = "Plays the gesture from its start, in place of the sensor; it turns off "
                          "by itself at the end"},
    [KEY_LOOP] = {"loop", PARAM_SWITCH, PARAM_LIVE, .help = "Starts the gesture again at its end"},
    [KEY_YPR] = {"ypr", PARAM_NUMBERS, PARAM_LIVE, "deg", -360, 360, "0 0 0", .transient = true,
                 .help = "Feeds it a reading: yaw, pitch and roll"},
    [KEY_QUATERNION] = {"quaternion", PARAM_NUMBERS, PARAM_LIVE, .initial = "1 0 0 0",
                        .transient = true, .help = "Feeds it a reading: w, x, y and z"},
    [KEY_XYZ] = {"xyz", PARAM_NUMBERS, PARAM_LIVE, "m", -MAX_POSITION_M, MAX_POSITION_M, "0 0 0",
                 .transient = true,
                 .help = "Feeds it a position: to the front, to the left and up"},
    [KEY_STATE] = {"state", PARAM_CHOICE, PARAM_READING, .choices = sensor_state_names,
                   .help = "How the sensor is doing"},
    [KEY_FAULT] = {"fault", PARAM_TEXT, PARAM_READING,
                   .help = "What is wrong with its readings, if anything"},
    [KEY_DEVICE] = {"device", PARAM_TEXT, PARAM_READING, .help = "The format of the last reading"},
    [KEY_YAW] = {"yaw", PARAM_ANGLE, PARAM_READING, "deg",
                 .help = "The turn it applies: to the left"},
    [KEY_PITCH] = {"pitch", PARAM_ANGLE, PARAM_READING, "deg", .help = "The same, upward"},
    [KEY_ROLL] = {"roll", PARAM_ANGLE, PARAM_READING, "deg", .help = "The same, tilting right"},
    [KEY_POSITION] = {"position", PARAM_NUMBERS, PARAM_READING, "m", .initial = "0 0 0",
                      .help = "The shift it applies: x, y and z"},
    [KEY_READINGS] = {"readings", PARAM_INTEGER, PARAM_READING, .help = "Readings so far"},
    [KEY_SKIPPED] = {"skipped", PARAM_INTEGER, PARAM_READING,
                     .help = "Lines or messages that were chatter, cut short or damaged"},
};

bool tracker_check_value(const Param *param, Error *error) {
    const ptrdiff_t key = param->spec - tracker_keys;
    if (key == KEY_GESTURE)
        return gesture_name_check(param->text, error);
    if ((key == KEY_XYZ || key == KEY_ACCELEROMETER_OFFSET) && param->count != 3)
        return error_set(error, "it takes three numbers: x, y and z");
    if ((key == KEY_MOUNTING || key == KEY_FRAME || key == KEY_YPR) && param->count != 3)
        return error_set(error, "it takes three numbers: yaw, pitch and roll");
    if (key == KEY_QUATERNION) {
        const double *n = param->numbers;
        if (param->count != 4 || !isnormal(n[0] * n[0] + n[1] * n[1] + n[2] * n[2] + n[3] * n[3]))
            return error_set(error, "it takes four numbers, w x y z, that are not all zero");
    }
    return true;
}

bool tracker_check(const ParamGroup *group, const ParamTable *table, Error *error) {
    const Param *keys = group->params;
    const TrackerFormat format = (TrackerFormat)keys[KEY_FORMAT].number;
    for (size_t i = 0; i < TRACKER_KEY_COUNT; i++)
        if (!tracker_check_value(&keys[i], error))
            return param_blame(&keys[i], error);
    if (keys[KEY_PORT].count > 1)
        return param_error(&keys[KEY_PORT], error, "a tracker has one port; add another [tracker]");
    if (keys[KEY_PORT].count > 0 && (keys[KEY_MIDI_IN].text[0] || keys[KEY_MIDI_OUT].text[0]))
        return param_error(&keys[KEY_PORT], error, "a tracker has a port or JACK MIDI, not both");
    OscPeer address;
    if (format == TRACKER_OPENTRACK &&
        (keys[KEY_PORT].count > 0 || keys[KEY_MIDI_IN].text[0] || keys[KEY_MIDI_OUT].text[0]))
        return param_error(&keys[KEY_FORMAT], error,
                           "opentrack comes over the network; set udp_port, and no other port");
    for (size_t key = KEY_UDP_PORT; key <= KEY_LISTEN; key++)
        if (format != TRACKER_OPENTRACK && keys[key].written)
            return param_error(
                &keys[key], error,
                "it is for format = opentrack; phones and OSC programs send to [osc]");
    if (!tracker_udp_address(keys, &address, error))
        return false;
    if (keys[KEY_PORT].count == 0 && format != TRACKER_AUTO && format != TRACKER_OPENTRACK &&
        !tracker_format_is_midi(format))
        return param_error(&keys[KEY_FORMAT], error, "%s comes over a serial port; set port",
                           tracker_format_names[format]);
    if (keys[KEY_BAUD].number != 0 && !serial_baud_check((int)keys[KEY_BAUD].number, error))
        return param_blame(&keys[KEY_BAUD], error);
    return steering_check(table, keys[KEY_STEERS].text, error) ||
           param_blame(&keys[KEY_STEERS], error);
}

static Attitude attitude_of(const Param *key) {
    return (Attitude){key->numbers[0], key->numbers[1], key->numbers[2]};
}

PoseSettings tracker_pose_settings(const Param *keys) {
    const double *offset_g = keys[KEY_ACCELEROMETER_OFFSET].numbers;
    return (PoseSettings){
        attitude_of(&keys[KEY_MOUNTING]),       keys[KEY_INVERSE].number != 0,
        keys[KEY_INVERT_YAW].number != 0,       keys[KEY_INVERT_PITCH].number != 0,
        keys[KEY_INVERT_ROLL].number != 0,      attitude_of(&keys[KEY_FRAME]),
        {offset_g[0], offset_g[1], offset_g[2]}};
}

bool tracker_udp_address(const Param *keys, OscPeer *address, Error *error) {
    return osc_parse_host(keys[KEY_LISTEN].text, (uint16_t)keys[KEY_UDP_PORT].number, address,
                          error) ||
           param_blame(&keys[KEY_LISTEN], error);
}
