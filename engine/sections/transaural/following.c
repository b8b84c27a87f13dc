// SPDX-License-Identifier: GPL-3.0-or-later
// When the filters of a [transaural] section follow the listener.
#include "engine/sections/transaural/transaural.h"

#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "engine/core/tracking.h"

#define MAX_DISPLACEMENT_M 20.0
#define LEAST_MOVE_DEG 0.02
// However fast the readings come, designs are this far apart, which bounds their share of a core.
#define DESIGN_INTERVAL_S 0.015
#define MAX_DESIGN_INTERVAL_S 0.06
#define USUAL_DESIGN_SIZE 27000.0 // loudspeakers times taps; larger ones come more seldom
#define STILL_S 0.09
#define SCORE_INTERVAL_S 0.25
#define MOVING_SCORE_INTERVAL_S 1.0

HeadPose listener_pose(const Param *params, Quaternion turn) {
    const Quaternion yaw = quaternion_from_attitude((Attitude){.yaw_deg = params[KEY_YAW].number});
    HeadPose pose = head_pose_from(quaternion_multiply(yaw, turn),
                                   shifted_place_m(&params[KEY_X], &params[KEY_SHIFT]));
    for (size_t axis = POSE_X; axis < POSE_AXES; axis++)
        pose.on[axis] = clamp(pose.on[axis], -MAX_DISPLACEMENT_M, MAX_DISPLACEMENT_M);
    return pose;
}

// Poses with no tracker get one design for all. Anything else that can follow has no better choice.
void following_create(Section *section, const Learnt *learnt) {
    Canceller *canceller = section->state;
    Param *follow = &section->params[KEY_FOLLOW];
    if (!follow->written)
        param_report(follow, section_is_tracked(section) || canceller->method == ADAPT_FULL ||
                                 !transaural_poses(canceller, learnt));
    canceller->follows = follow->number != 0;
    canceller->following.pose = listener_pose(section->params, section_turn(section));
}

void following_give_notices(Section *section) {
    Canceller *canceller = section->state;
    Following *following = &canceller->following;
    const PoseSet *poses = transaural_poses(canceller, &canceller->learnt);
    const bool follows = transaural_follows_head(canceller, &canceller->learnt);
    if (canceller->follows && canceller->method == ADAPT_FULL)
        return;
    if (!follows && !following->told_of_no_effect &&
        head_pose_distance_deg(following->pose, (HeadPose){0}) > LEAST_MOVE_DEG) {
        following->told_of_no_effect = true;
        notice(canceller->follows ? "%s: a measured or learnt plant holds for one pose, so `turn` "
                                    "has no effect, nor has the listener's place; give `poses`"
                                  : "%s: the filters do not follow the listener; set follow = on",
               section->name);
    }
    if (follows && poses && !following->told_of_stereo &&
        pose_set_coverage(poses, following->pose) == 0) {
        following->told_of_stereo = true;
        const double *on = following->pose.on;
        notice("%s: yaw %.0f at %.2f %.2f %.2f m is outside the known poses; there it plays plain "
               "stereo",
               section->name, on[POSE_YAW], on[POSE_X], on[POSE_Y], on[POSE_Z]);
    }
}

static uint64_t frame_after(const Section *section, double seconds) {
    const Canceller *canceller = section->state;
    return canceller->played_frames + (uint64_t)(seconds * section->rate_hz);
}

void following_move(Section *section, HeadPose pose) {
    Canceller *canceller = section->state;
    Following *following = &canceller->following;
    if (head_pose_distance_deg(pose, following->pose) > 0) {
        following->in_motion = canceller->played_frames < following->settled_frame;
        following->settled_frame = frame_after(section, STILL_S);
    }
    following->pose = pose;
    following_give_notices(section);
}

bool following_catch_up(Section *section, Error *error) {
    Canceller *canceller = section->state;
    Following *following = &canceller->following;
    following->in_motion &= canceller->played_frames < following->settled_frame;
    const bool quickly = transaural_designs_quickly(canceller, &canceller->learnt);
    if (!transaural_follows_head(canceller, &canceller->learnt) ||
        (head_pose_distance_deg(following->pose, following->designed_pose) < LEAST_MOVE_DEG &&
         (quickly || !following->designed_quickly)) ||
        canceller->played_frames < following->next_design_frame)
        return true;
    const Recipe *recipe = &canceller->tuning.recipe;
    const double size = (double)(recipe->loudspeakers * recipe->spec.taps) / USUAL_DESIGN_SIZE;
    const double interval_s =
        clamp(size * DESIGN_INTERVAL_S, DESIGN_INTERVAL_S, MAX_DESIGN_INTERVAL_S);
    following->next_design_frame = frame_after(section, quickly ? interval_s : 0);
    return transaural_follow(section, error);
}

void following_work(Section *section) {
    Canceller *canceller = section->state;
    Error error;
    if (!following_catch_up(section, &error))
        notice("%s keeps its filters: %s", section->name, error.text);
    Following *following = &canceller->following;
    const double wait_s = following->in_motion ? MOVING_SCORE_INTERVAL_S - SCORE_INTERVAL_S : 0;
    if (canceller->score_is_stale &&
        canceller->played_frames >=
            following->next_score_frame + (uint64_t)(wait_s * section->rate_hz)) {
        following->next_score_frame = frame_after(section, SCORE_INTERVAL_S);
        transaural_rescore(canceller);
    }
}
