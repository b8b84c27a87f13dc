// SPDX-License-Identifier: GPL-3.0-or-later
// Which plant a [transaural] section designs for.
#include "engine/sections/transaural/transaural.h"

bool transaural_uses_head(const Canceller *canceller, const Learnt *learnt) {
    return !canceller->setup.measured && !learnt->responses &&
           canceller->method != ADAPT_CROSSCORRELATION;
}

const PoseSet *transaural_poses(const Canceller *canceller, const Learnt *learnt) {
    if (canceller->method == ADAPT_CROSSCORRELATION)
        return NULL;
    return learnt->responses ? learnt->poses : canceller->setup.poses;
}

bool transaural_follows_head(const Canceller *canceller, const Learnt *learnt) {
    return canceller->follows &&
           (transaural_uses_head(canceller, learnt) || transaural_poses(canceller, learnt));
}

const FilterMatrix *transaural_rest_plant(const Canceller *canceller, const Learnt *learnt) {
    return learnt->method == ADAPT_FULL ? learnt->responses : canceller->setup.plant;
}

CancellerSpec transaural_spec(const Canceller *canceller, const Learnt *learnt) {
    CancellerSpec spec = canceller->tuning.recipe.spec;
    if (transaural_uses_head(canceller, learnt))
        spec.band.high_hz = fmin(spec.band.high_hz, canceller->head_high_hz);
    return spec;
}

FilterMatrix *transaural_present_plant(const Canceller *canceller, const Learnt *learnt,
                                       QuickAim *aim) {
    const HeadPose pose = canceller->following.pose;
    const PoseSet *poses = transaural_poses(canceller, learnt);
    *aim = (QuickAim){aim->own, .bypass_gain = {1, 1}, .share = 1};
    if (!transaural_follows_head(canceller, learnt))
        return filter_matrix_copy(transaural_rest_plant(canceller, learnt));
    if (!poses) {
        *aim = free_field_aim(&canceller->setup.field, &aim->own, pose);
        return free_field_plant_at(&canceller->setup.field, pose);
    }
    double later_frames;
    FilterMatrix *plant = pose_set_plant(poses, pose, &later_frames);
    aim->share = pose_set_coverage(poses, pose);
    for (size_t ear = 0; ear < EARS; ear++)
        aim->own.arrival_frames[ear] += later_frames;
    return plant;
}
