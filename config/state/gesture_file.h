// SPDX-License-Identifier: GPL-3.0-or-later
// A recorded movement: gestures/NAME.txt in a rig's state folder. It is a table of seconds, yaw,
// pitch, roll and perhaps x, y and z, so what `hedron track` prints serves too. Any thread but the
// audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/math/rotation.h"

#include <stddef.h>

typedef struct {
    double time_s;
    Quaternion turn;
    Vector shift_m;
} GesturePoint;

// Each point holds until the next, and the last one's time is the length. Release `points` with
// free.
typedef struct {
    size_t count;
    GesturePoint *points; // in order of time
    bool has_turn, has_shift;
} Gesture;

// A plain name, which cannot lead out of the folder.
bool gesture_name_check(const char *name, Error *error);

// It has at least one point.
bool gesture_file_read(const char *state_folder, const char *name, Gesture *gesture, Error *error);
// Whole or not at all. Makes the folder.
bool gesture_file_write(const char *state_folder, const char *name, const Gesture *gesture,
                        Error *error);
