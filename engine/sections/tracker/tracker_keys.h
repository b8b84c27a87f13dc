// SPDX-License-Identifier: GPL-3.0-or-later
// The keys of a [tracker], and their checks. Control thread only.
#pragma once

#include "control/osc/peer.h"
#include "hw/pose.h"

enum {
    KEY_PORT,
    KEY_BAUD,
    KEY_MIDI_IN,
    KEY_MIDI_OUT,
    KEY_UDP_PORT,
    KEY_LISTEN,
    KEY_FORMAT,
    KEY_STEERS,
    KEY_CENTRE_AT_START,
    KEY_RECENTRE,
    KEY_HOLD,
    KEY_CLUTCH,
    KEY_SMOOTHING,
    KEY_MOUNTING,
    KEY_FRAME,
    KEY_INVERSE,
    KEY_INVERT_YAW,
    KEY_INVERT_PITCH,
    KEY_INVERT_ROLL,
    KEY_ACCELEROMETER_OFFSET,
    KEY_GESTURE,
    KEY_RECORD,
    KEY_PLAY,
    KEY_LOOP,
    KEY_YPR,
    KEY_QUATERNION,
    KEY_XYZ,
    KEY_STATE,
    KEY_FAULT,
    KEY_DEVICE,
    KEY_YAW,
    KEY_PITCH,
    KEY_ROLL,
    KEY_POSITION,
    KEY_READINGS,
    KEY_SKIPPED,
    TRACKER_KEY_COUNT
};

extern const ParamSpec tracker_keys[TRACKER_KEY_COUNT];

bool tracker_check_value(const Param *param, Error *error);
bool tracker_check(const ParamGroup *group, const ParamTable *table, Error *error);

PoseSettings tracker_pose_settings(const Param *keys);
bool tracker_udp_address(const Param *keys, OscPeer *address, Error *error);
