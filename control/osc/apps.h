// SPDX-License-Identifier: GPL-3.0-or-later
// Orientation as other programs send it: ADM-OSC's listener, IEM SceneRotator, SPARTA, Sensors2OSC,
// ZIG SIM and GyrOSC. Each becomes a write of a tracker's `quaternion`, or of the one `turn` in a
// rig without trackers. Control thread only.
#pragma once

#include "control/osc/request.h"

// Sensors2OSC's /orientation has no fixed unit, and other programs use the same address.
typedef enum { ORIENTATION_IGNORED, ORIENTATION_DEGREES, ORIENTATION_RADIANS } OrientationUnit;

// What a program has sent so far, since it may send one value at a time.
typedef struct {
    double ypr_deg[3], wxyz[4];
    double inverted[4]; // SceneRotator's switches: yaw, pitch, roll and the quaternion
    bool last_was_quaternion;
} OscRotator;

// Starts zeroed, but for the first two.
typedef struct {
    const char *tracker_name; // "": the first tracker that has no device
    OrientationUnit orientation_unit;

    OscRotator iem, sparta;
    int leading_rank; // a phone may send several sensors at once; the best one leads
    double leads_until_s;
} OscApps;

// NULL where the rig has none.
ParamGroup *osc_apps_tracker(const ParamTable *table, const char *tracker_name);
OscOutcome osc_apps_handle(OscApps *apps, const OscRequest *request);
