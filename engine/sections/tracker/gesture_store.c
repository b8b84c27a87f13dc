// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/tracker/gesture_store.h"

#include "dsp/base/log.h"
#include "dsp/base/ring.h"
#include "dsp/base/thread.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_JOBS = 32 };
#define CLOSING_PATIENCE_S 2.0

struct GestureStore {
    char *state_folder;
    bool is_live;
    Ring *asked, *finished; // of pointers to jobs
    size_t unreturned_jobs;
    sem_t wake; // once for each job, and once more to stop
    Thread thread;
};

static GestureJob *next_job(Ring *ring) {
    void *job = NULL;
    return ring && ring_read(ring, &job, sizeof job) ? job : NULL;
}

static void pass_job(Ring *ring, void *job) {
    ring_write(ring, &job, sizeof job);
}

static bool do_next_job(GestureStore *store) {
    GestureJob *job = next_job(store->asked);
    if (!job)
        return false;
    job->failed =
        job->saves ? !gesture_file_write(store->state_folder, job->name, &job->gesture, &job->error)
                   : !gesture_file_read(store->state_folder, job->name, &job->gesture, &job->error);
    pass_job(store->finished, job);
    return true;
}

static void work(void *context) {
    GestureStore *store = context;
    do
        semaphore_wait(&store->wake, 0);
    while (do_next_job(store));
}

GestureStore *gesture_store_create(const char *state_folder, bool is_live) {
    GestureStore *store = malloc(sizeof *store);
    if (!store)
        return NULL;
    *store =
        (GestureStore){strdup(state_folder), is_live, ring_create(MAX_JOBS * sizeof(void *)),
                       ring_create(MAX_JOBS * sizeof(void *)), .thread = {"gestures", work, store}};
    sem_init(&store->wake, 0, 0);
    if (store->state_folder && store->asked && store->finished)
        return store;
    gesture_store_destroy(store);
    return NULL;
}

void gesture_store_destroy(GestureStore *store) {
    if (!store)
        return;
    sem_post(&store->wake);
    if (!thread_join_within(&store->thread, CLOSING_PATIENCE_S)) {
        notice("the disk is slow, and a gesture may not be saved");
        return;
    }
    for (GestureJob *job; (job = next_job(store->finished)); gesture_job_destroy(job))
        if (job->saves && job->failed)
            notice("gesture %s is not saved: %s", job->name, job->error.text);
    sem_destroy(&store->wake);
    ring_destroy(store->asked);
    ring_destroy(store->finished);
    free(store->state_folder);
    free(store);
}

bool gesture_store_ask(GestureStore *store, GestureJob *job, Error *error) {
    if (store->unreturned_jobs == MAX_JOBS)
        return error_set(error, "the disk is still busy with earlier gestures");
    if (store->is_live && !store->thread.running && !thread_start(&store->thread, error))
        return false;
    store->unreturned_jobs++;
    pass_job(store->asked, job);
    if (store->is_live)
        sem_post(&store->wake);
    else
        do_next_job(store);
    return true;
}

GestureJob *gesture_store_collect(GestureStore *store) {
    GestureJob *job = next_job(store->finished);
    store->unreturned_jobs -= job != NULL;
    return job;
}

void gesture_job_destroy(GestureJob *job) {
    if (job)
        free(job->gesture.points);
    free(job);
}
