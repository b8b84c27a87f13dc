// SPDX-License-Identifier: GPL-3.0-or-later
// The state of a [transaural] section, shared by the files of this folder and its plot.
#pragma once

#include "dsp/base/latest.h"
#include "dsp/base/ring.h"
#include "dsp/transaural/adapt/adapter.h"
#include "dsp/transaural/adapt/pose_memory.h"
#include "dsp/transaural/design/score.h"
#include "engine/core/rig.h"
#include "engine/sections/transaural/keys.h"
#include "engine/sections/transaural/listening_setup.h"

#include <pthread.h>
#include <stdatomic.h>

// One period of the loop as it crosses to the helper thread.
typedef struct {
    uint64_t start_frame;
    float samples[]; // [programme, feeds, microphones][frame]
} Period;

typedef struct {
    char *saved_path, *resume_path;
    uint64_t resume_fingerprint; // also tells which `learnt` file the learning began with
    double interval_s;           // 0: nothing is kept for a restart
    double since_s;
    bool behind, failing; // the resume file, that is
} Store;

// From the helper thread to the control thread.
typedef struct {
    AdapterReport adaptation;
    Score score; // of the playing filters
    size_t learnt_pose_count;
    HeadPose learnt_poses[MAX_LEARNT_POSES];
} Report;

typedef struct {
    HeadPose pose, designed_pose;
    uint64_t next_design_frame, next_score_frame; // the earliest
    uint64_t settled_frame;                       // from which the listener counts as still
    bool in_motion, designed_quickly;
    bool told_of_no_effect, told_of_stereo;
} Following;

// Of a head that moves while the plant is learnt.
typedef struct {
    bool has_moved, resting;
    HeadPose anchor; // that it is staying near
    uint64_t anchor_frame;
    PoseMemory memory;
} Rests;

typedef struct {
    // Fixed after `create`.
    ListeningSetup setup;
    AdaptMethod method;
    bool follows; // the listener, wherever the plant allows
    Convolver *convolver;
    Score first_score;
    Ring *periods; // NULL without adaptation
    size_t period_bytes;
    Latest *reports; // of Report

    // Audio thread.
    Period *outgoing;
    _Atomic uint64_t played_frames; // the helper thread's clock

    // Helper thread, after `create`.
    AdapterTuning tuning;
    double head_high_hz;
    Following following;
    Rests rests;
    QuickDesigner *quick;          // once it is needed
    uint32_t resets, saves, loads; // the writes that were acted on
    Learnt learnt;                 // empty while the filters come from the listening setup
    pthread_mutex_t learnt_lock;   // held to change it, as the next rig's `create` reads it
    FilterMatrix *filters;         // that play
    OwnPaths own;                  // of the plant at rest, in the band of those
    Score score;
    bool score_is_stale;
    Adapter *adapter;
    Period *incoming;
    const float **channels;
    uint64_t next_frame; // 0 before the first period
    double listened_s, announced_s[STATUS_COUNT];
    AdaptStatus announced;
    Store store;
} Canceller;

// tuning.c

// The live keys, into a tuning whose taps, delay and own paths are settled.
void tuning_read(Canceller *canceller, const Param *params);
bool tuning_check_band(const Section *section, const Param *blamed, Error *error);
bool tuning_settle(Section *section, Error *error); // in `create`, after the listening setup
size_t tuning_plant_taps(const Section *section);

// filters.c: in `create`, then on the helper thread.

// Designs for a learnt model, or for the listening setup when it is empty, and fades the result in.
// On success the section owns the learnt model; on failure it is released, and nothing has changed.
bool transaural_adopt(Section *section, Learnt *learnt, Error *error);
// The same for the present learnt model, after that or the tuning has changed.
bool transaural_redesign(Section *section, Error *error);
// The same after only the listener's pose has.
bool transaural_follow(Section *section, Error *error);
bool transaural_designs_quickly(const Canceller *canceller, const Learnt *learnt);
// Takes a copy of filters that the adapter has designed.
bool transaural_play_learnt(Section *section, const FilterMatrix *filters, Error *error);
// Brings the score up to date, and publishes the report.
void transaural_rescore(Canceller *canceller);
void transaural_publish(Canceller *canceller);

// plant.c: what the filters are designed for, with this learnt model.

bool transaural_uses_head(const Canceller *canceller, const Learnt *learnt);       // a SOFA head
const PoseSet *transaural_poses(const Canceller *canceller, const Learnt *learnt); // or NULL
bool transaural_follows_head(const Canceller *canceller, const Learnt *learnt);
const FilterMatrix *transaural_rest_plant(const Canceller *canceller, const Learnt *learnt);
CancellerSpec transaural_spec(const Canceller *canceller, const Learnt *learnt);
// At the listener's pose if the filters follow it, else at rest. `aim->own` is that of the plant at
// rest, and `aim` becomes the one for this plant. NULL without memory.
FilterMatrix *transaural_present_plant(const Canceller *canceller, const Learnt *learnt,
                                       QuickAim *aim);

// following.c

HeadPose listener_pose(const Param *params, Quaternion turn);
void following_create(Section *section, const Learnt *learnt); // after the listening setup
void following_move(Section *section, HeadPose pose);
void following_give_notices(Section *section);
// Helper thread. Designs for the listener's pose, unless that is done, or the last design was too
// lately; so call it again.
bool following_catch_up(Section *section, Error *error);
void following_work(Section *section);

// rests.c: for `adapt = full` with a head that moves. Helper thread, or in `create`.

// Gives poses to a learnt model that is about to be adopted, where it needs them.
bool rests_prepare(Canceller *canceller, Learnt *learnt, Error *error);
// After the adapter has restarted.
void rests_restart(Canceller *canceller);
// Pauses and resumes the adapter as the head moves and rests.
void rests_watch(Section *section);
// Remembers what the adapter offers, and plays it.
void rests_take_offer(Section *section);

// learning.c

bool learning_create(Section *section, Error *error);
void learning_send(Section *section, const Block *block); // audio thread
void learning_work(Section *section);

// store.c

// In `create`: the learnt model to begin with, which may be empty.
bool store_open(Section *section, Learnt *learnt, Error *error);
void store_close(Section *section);
bool store_save(Section *section, Error *error);
bool store_load(Section *section, Error *error);
bool store_reset(Section *section, Error *error);
void store_keep_up(Section *section, double elapsed_s);

// description.c

void transaural_describe(const Section *section, json_t *description);
json_t *transaural_view(Section *section, const json_t *query, Error *error);

// prospects.c: offline only, as they use what belongs to the helper thread. NAN where unknown.

typedef struct {
    const Canceller *canceller;
    FreeField field;
    Head *head; // its own, for a measured plant
} Prospects;

void prospects_open(Prospects *prospects, const Section *section);
void prospects_close(Prospects *prospects);
// The separation that filters which stay as they are give at another pose.
double prospects_held_db(const Prospects *prospects, const FilterMatrix *filters, HeadPose pose);
// The separation at a known pose, of following filters that know all poses but that one.
double prospects_left_out_db(const Prospects *prospects, size_t pose_index);
