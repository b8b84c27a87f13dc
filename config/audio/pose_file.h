// SPDX-License-Identifier: GPL-3.0-or-later
// Responses from loudspeakers to the ears at several poses of the head. Any thread but the audio
// thread.
#pragma once

#include "dsp/transaural/poses/pose_set.h"

typedef struct {
    double rate_hz;
    double max_yaw_deg;  // poses that are turned further are left out
    const double *picks; // [pick_count], from 1: the loudspeakers to use. None: all
    size_t pick_count;
    size_t loudspeakers; // that a table's files hold, for those that do not say; or 0
} PoseRequest;

// Takes one of these, and returns a prepared set:
// - a table with a column `file`, or `left` and `right`, and any of the pose's axes;
// - SOFA files in which the listener turns or moves, whose loudspeakers follow one another;
// - a sound file for each loudspeaker, as the SoundScape Renderer has them: a pair of channels for
//   each step of a whole turn to the left.
PoseSet *pose_file_read(char *const *paths, size_t path_count, const PoseRequest *request,
                        Error *error);
