// SPDX-License-Identifier: GPL-3.0-or-later
// Saves and loads gestures in the order asked: live on a thread of its own, so that a slow disk
// holds up nothing; offline at once. Control thread only.
#pragma once

#include "config/state/gesture_file.h"
#include "control/worker.h"

typedef struct GestureStore GestureStore;

typedef struct GestureJob {
    bool saves; // else it loads
    char name[72];
    Gesture gesture;
    bool failed;
    Error error;

    // The store's.
    GestureStore *store;
    Errand errand;
    struct GestureJob *next;
} GestureJob;

// `live_loop` is NULL offline. NULL without memory.
GestureStore *gesture_store_create(const char *state_folder, Loop *live_loop);
// Gives the jobs that are left a moment to finish.
void gesture_store_destroy(GestureStore *store);

// Takes the job, which is from malloc, unless it is false.
bool gesture_store_ask(GestureStore *store, GestureJob *job, Error *error);
// The next finished job, or NULL.
GestureJob *gesture_store_collect(GestureStore *store);
void gesture_job_destroy(GestureJob *job);
