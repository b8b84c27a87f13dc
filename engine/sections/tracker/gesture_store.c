// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/tracker/gesture_store.h"

#include "dsp/base/log.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_JOBS = 32 };
#define CLOSING_PATIENCE_S 2.0

struct GestureStore {
    char *state_folder;
    Loop *live_loop;
    Worker *worker;       // started by the first job
    GestureJob *finished; // the oldest first
};

static void do_job(void *context) {
    GestureJob *job = context;
    const char *folder = job->store->state_folder;
    job->failed = job->saves ? !gesture_file_write(folder, job->name, &job->gesture, &job->error)
                             : !gesture_file_read(folder, job->name, &job->gesture, &job->error);
}

static void finish_job(void *context) {
    GestureJob *job = context, **end = &job->store->finished;
    while (*end)
        end = &(*end)->next;
    *end = job;
}

GestureStore *gesture_store_create(const char *state_folder, Loop *live_loop) {
    GestureStore *store = malloc(sizeof *store);
    char *folder = strdup(state_folder);
    if (!store || !folder) {
        free(store);
        free(folder);
        return NULL;
    }
    *store = (GestureStore){folder, .live_loop = live_loop};
    return store;
}

void gesture_store_destroy(GestureStore *store) {
    if (!store)
        return;
    if (!worker_wait(store->worker, CLOSING_PATIENCE_S)) { // so the store must stay, for the worker
        notice("the disk is slow, and a gesture may not be saved");
        return;
    }
    for (GestureJob *job; (job = gesture_store_collect(store)); gesture_job_destroy(job))
        if (job->saves && job->failed)
            notice("gesture %s is not saved: %s", job->name, job->error.text);
    worker_destroy(store->worker);
    free(store->state_folder);
    free(store);
}

bool gesture_store_ask(GestureStore *store, GestureJob *job, Error *error) {
    job->store = store;
    job->next = NULL;
    if (!store->live_loop) {
        do_job(job);
        finish_job(job);
        return true;
    }
    if (worker_backlog(store->worker) == MAX_JOBS)
        return error_set(error, "the disk is still busy with earlier gestures");
    if (!store->worker)
        store->worker = worker_create("gestures", store->live_loop, error);
    if (!store->worker)
        return false;
    job->errand = (Errand){do_job, finish_job, .context = job};
    worker_post(store->worker, &job->errand);
    return true;
}

GestureJob *gesture_store_collect(GestureStore *store) {
    GestureJob *job = store->finished;
    if (job)
        store->finished = job->next;
    return job;
}

void gesture_job_destroy(GestureJob *job) {
    if (job)
        free(job->gesture.points);
    free(job);
}
