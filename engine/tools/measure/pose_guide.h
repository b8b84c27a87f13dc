// SPDX-License-Identifier: GPL-3.0-or-later
// The poses in which a listener is measured, and the way to each: by a tracker, or by asking. Main
// thread only.
#pragma once

#include "dsp/transaural/poses/head_pose.h"
#include "engine/tools/measure/head_watch.h"

extern const char *const pose_axis_names[]; // ends in NULL

typedef struct {
    size_t count;
    HeadPose *targets;
    bool has_places;  // some are away from the usual one
    double still_deg; // how far the head may turn in one pose's takes; and 5 mm for each degree
    HeadWatch *watch; // or NULL
    bool centred;
} PoseGuide;

// `text` is a list of yaws, or a table's path. Release the guide either way.
bool pose_guide_read(PoseGuide *guide, const char *text, Error *error);
void pose_guide_release(PoseGuide *guide);

// Returns when the listener rests in the pose.
bool pose_guide_lead(PoseGuide *guide, size_t index, Error *error);
// The pose as held since then. False, with the cause, if it was not held.
bool pose_guide_check(const PoseGuide *guide, size_t index, HeadPose *held, Error *error);
