// SPDX-License-Identifier: GPL-3.0-or-later
// Plants that are known at some poses of the head, and the plant at any pose between them. Never on
// the audio thread. What allocates is false or NULL without memory.
//
// Neighbouring plants are mixed with the weights of Gaussian process regression, so the poses need
// lie on no grid. Their direct sounds are first moved to a common time. The reverberation, which
// comes from all sides, stays where it is.
#pragma once

#include "dsp/transaural/poses/alignment.h"

typedef struct {
    size_t count;
    KnownPose *known;
    // From pose_set_prepare.
    size_t home;            // the pose nearest to rest
    size_t taps;            // of the longest response
    HeadPose middle, reach; // each axis is known from middle - reach to middle + reach
    HeadPose spacing;       // the usual step between poses
} PoseSet;

enum { MAX_MIXED_POSES = 16 };

typedef struct {
    size_t count, poses[MAX_MIXED_POSES];
    double weights[MAX_MIXED_POSES]; // summing to 1; some may be negative
} PoseMix;

PoseSet *pose_set_create(void);
void pose_set_destroy(PoseSet *set);
// Takes the plant, also on failure. All plants have the same loudspeakers and rate.
bool pose_set_add(PoseSet *set, HeadPose pose, FilterMatrix *plant);
// Takes the plant likewise, in place of the one that the pose had.
bool known_pose_set_plant(KnownPose *known, FilterMatrix *plant);
void pose_set_remove(PoseSet *set, size_t index); // the later ones move up
// A prepared copy at this rate.
PoseSet *pose_set_resample(const PoseSet *set, double rate_hz);

// After any change, and before all that follows. Plants that are not on `one_clock` may each have
// a latency of their own.
bool pose_set_prepare(PoseSet *set, bool one_clock);

static inline const FilterMatrix *pose_set_home_plant(const PoseSet *set) {
    return set->known[set->home].plant;
}

// 1 among the known poses, falling to 0 where they say nothing.
double pose_set_coverage(const PoseSet *set, HeadPose pose);
// Whether it lies between known poses, as near as a listener keeps still.
bool pose_set_spans(const PoseSet *set, HeadPose pose);
// Beyond the known poses, that of their edge.
PoseMix pose_set_weigh(const PoseSet *set, HeadPose pose);
// On the home pose's clock. `later_frames` is how much later than there the direct sounds arrive,
// on average; it may be NULL.
FilterMatrix *pose_set_plant(const PoseSet *set, HeadPose pose, double *later_frames);
