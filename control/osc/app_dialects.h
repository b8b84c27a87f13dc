// SPDX-License-Identifier: GPL-3.0-or-later
// Orientation as other programs send it: ADM-OSC's listener, IEM SceneRotator, SPARTA, Sensors2OSC,
// ZIG SIM and GyrOSC, each brought onto our axes. Of a request, only the message, time and error
// are used. Control thread only.
#pragma once

#include "control/osc/request.h"
#include "dsp/math/rotation.h"

// Sensors2OSC's /orientation has no fixed unit, and other programs use the same address.
typedef enum { ORIENTATION_IGNORED, ORIENTATION_DEGREES, ORIENTATION_RADIANS } OrientationUnit;
// Indexed by that; ends in NULL.
extern const char *const orientation_unit_names[];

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

typedef struct Dialect Dialect;

// NULL for an unknown address. With `takes_any_tag`, GyrOSC's tag may be any word.
const Dialect *osc_dialect_find(const char *address, bool takes_any_tag);
bool osc_dialect_is_adm_listener(const Dialect *dialect);
bool osc_dialect_read(OscApps *apps, const OscRequest *request, const Dialect *dialect,
                      Quaternion *orientation);
