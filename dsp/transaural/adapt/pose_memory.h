// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps what is learnt of a head that moves: a plant for each pose at which it has rested. Never on
// the audio thread; one thread at a time. False or NULL without memory.
//
// What is learnt at one pose also corrects the poses near it, the more the less they are known. The
// shares come from a Kalman filter whose state is the poses' errors.
#pragma once

#include "dsp/transaural/adapt/learnt.h"

enum { MAX_LEARNT_POSES = 48 };

typedef struct {
    // Of the errors of the learnt poses, in their order, against a plant's power.
    double covariance[MAX_LEARNT_POSES + 1][MAX_LEARNT_POSES + 1];
} PoseMemory;

// Makes `learnt` a copy of these poses, delayed by so much: as many as it can hold, from the home
// pose outwards, and none closer together than it would keep them.
bool learnt_from_poses(const PoseSet *poses, long delay_frames, Learnt *learnt);
// The same for one plant, at rest.
bool learnt_from_plant(const FilterMatrix *plant, long delay_frames, Learnt *learnt);

// For a learnt model that the memory has not seen grow.
void pose_memory_start(PoseMemory *memory);

// Adds a plant, which leaves `error_db` of the sound unexplained, to a learnt model that is empty
// or has poses. On failure the model is still whole, with or without it.
bool pose_memory_learn(PoseMemory *memory, Learnt *learnt, HeadPose pose, const FilterMatrix *plant,
                       double error_db);
