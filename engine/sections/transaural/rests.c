// SPDX-License-Identifier: GPL-3.0-or-later
// Learning while the head rests, and recalling what was learnt there when it comes back.
#include "engine/sections/transaural/transaural.h"

#include "dsp/base/log.h"

#define STILL_DEG 1.0
#define SETTLING_S 0.12 // beyond the loop's delay

static bool learns_poses(const Canceller *canceller) {
    return canceller->method == ADAPT_FULL && canceller->follows;
}

bool rests_prepare(Canceller *canceller, Learnt *learnt, Error *error) {
    const PoseSet *poses = transaural_poses(canceller, learnt);
    const bool at_rest =
        !canceller->rests.has_moved &&
        head_pose_distance_deg(canceller->following.pose, (HeadPose){0}) <= STILL_DEG;
    if (!learns_poses(canceller) || (!poses && (at_rest || !learnt->responses)))
        return true;
    const long shift = adapter_clock_shift_frames(transaural_rest_plant(canceller, learnt));
    Learnt prepared;
    if (!(poses ? learnt_from_poses(poses, shift, &prepared)
                : learnt_from_plant(learnt->responses, shift, &prepared)))
        return error_no_memory(error);
    learnt_release(learnt);
    *learnt = prepared;
    return true;
}

static void begin_to_move(Canceller *canceller) {
    Rests *rests = &canceller->rests;
    rests->has_moved = true;
    rests->resting = false;
    rests->anchor = canceller->following.pose;
    rests->anchor_frame = canceller->played_frames;
}

void rests_restart(Canceller *canceller) {
    pose_memory_start(&canceller->rests.memory);
    if (learns_poses(canceller) && (canceller->learnt.poses || canceller->rests.has_moved)) {
        begin_to_move(canceller);
        adapter_pause(canceller->adapter);
    }
}

// Releases the plant.
static void remember(Section *section, Learnt *offer) {
    Canceller *canceller = section->state;
    pthread_mutex_lock(&canceller->learnt_lock);
    if (!canceller->learnt.poses)
        learnt_release(&canceller->learnt);
    const bool kept =
        pose_memory_learn(&canceller->rests.memory, &canceller->learnt, canceller->rests.anchor,
                          offer->responses, adapter_report(canceller->adapter).error_db);
    pthread_mutex_unlock(&canceller->learnt_lock);
    learnt_release(offer);
    canceller->store.behind = true;
    Error error;
    if (kept ? !transaural_redesign(section, &error) : !error_no_memory(&error))
        notice("%s keeps its filters: %s", section->name, error.text);
}

void rests_take_offer(Section *section) {
    Canceller *canceller = section->state;
    Learnt offer = {0};
    if (adapter_take(canceller->adapter, &offer))
        remember(section, &offer);
}

// What was learnt before the first move belongs to the pose at rest.
static void leave(Section *section) {
    Canceller *canceller = section->state;
    adapter_pause(canceller->adapter);
    if (canceller->rests.has_moved) {
        rests_take_offer(section);
    } else if (canceller->learnt.responses) {
        Learnt first = {.responses = filter_matrix_copy(adapter_plant(canceller->adapter))};
        if (first.responses)
            remember(section, &first);
    }
    begin_to_move(canceller);
}

static void come_to_rest(Canceller *canceller) {
    Rests *rests = &canceller->rests;
    const PoseSet *poses = canceller->learnt.poses;
    rests->anchor = canceller->following.pose;
    FilterMatrix *recalled = poses ? pose_set_plant(poses, rests->anchor, NULL) : NULL;
    rests->resting = (recalled || !poses) && adapter_resume(canceller->adapter, recalled);
    filter_matrix_destroy(recalled);
}

void rests_watch(Section *section) {
    Canceller *canceller = section->state;
    const Rests *rests = &canceller->rests;
    if (!learns_poses(canceller))
        return;
    const double loop_s = fmax(adapter_report(canceller->adapter).loop_delay_s, 0);
    const double still_s =
        (double)(canceller->played_frames - rests->anchor_frame) / section->rate_hz;
    if (head_pose_distance_deg(canceller->following.pose, rests->anchor) > STILL_DEG)
        leave(section);
    else if (rests->has_moved && !rests->resting && still_s > SETTLING_S + loop_s)
        come_to_rest(canceller);
}
