// SPDX-License-Identifier: GPL-3.0-or-later
// The state of a [transaural] section, shared by the files of this folder and its plot.
#pragma once

#include "dsp/base/latest.h"
#include "dsp/base/ring.h"
#include "dsp/transaural/adapt/adapter.h"
#include "dsp/transaural/design/score.h"
#include "engine/core/rig.h"
#include "engine/sections/transaural/keys.h"
#include "engine/sections/transaural/listening_setup.h"

#include <pthread.h>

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

typedef struct {
    // Fixed after `create`.
    ListeningSetup setup;
    AdaptMethod method;
    Convolver *convolver;
    Score first_score;
    Ring *periods; // NULL without adaptation
    size_t period_bytes;
    Latest *reports; // of AdapterReport, from the helper thread to the control thread

    Period *outgoing; // audio thread

    // Helper thread, after `create`.
    AdapterTuning tuning;
    Quaternion turn;
    bool turn_refused;
    uint32_t resets, saves, loads; // the writes that were acted on
    Learnt learnt;                 // empty while the filters come from the listening setup
    pthread_mutex_t learnt_lock;   // held to change it, as the next rig's `create` reads it
    FilterMatrix *filters;         // the last that were not the adapter's
    double separation_db;          // that they were designed for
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
void tuning_read(AdapterTuning *tuning, const Param *params);
bool tuning_check_band(const Section *section, const Param *blamed, Error *error);
bool tuning_settle(Section *section, Error *error); // in `create`, after the listening setup
size_t tuning_plant_taps(const Section *section);

// filters.c: in `create`, then on the helper thread.

// Designs for a learnt model, or for the listening setup when it is empty, and fades the result in.
// On success the section owns the learnt model; on failure it is released, and nothing has changed.
bool transaural_adopt(Section *section, Learnt *learnt, Error *error);
// The same for the present learnt model, after the tuning or the turn has changed.
bool transaural_redesign(Section *section, Error *error);
bool transaural_follows_head(const Canceller *canceller);
void transaural_publish(Canceller *canceller);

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
// The plant that the filters were designed for, learnt or given.
const FilterMatrix *transaural_plant(const Canceller *canceller);
