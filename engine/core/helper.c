// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/helper.h"

#include "control/param_value.h"
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "dsp/base/thread.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define WORK_INTERVAL_S 0.005
#define REPEAT_NOTICE_S 5.0

typedef struct {
    Snapshot snapshot;
    uint64_t due_frame;
    size_t count;
    Param params[];
} Request;

struct Helper {
    Section *section;
    Thread thread;

    pthread_mutex_t hook_lock; // held while a hook runs; guards the next three
    uint64_t due_frame;
    Error last_failure;
    double last_failure_s;

    pthread_mutex_t request_lock; // guards the next three
    pthread_cond_t requested;
    Request *request;
    bool ending;
};

static void destroy_request(Request *request) {
    for (size_t i = 0; request && i < request->count; i++)
        param_clear(&request->params[i]);
    free(request);
}

static Request *create_request(const Section *section, uint64_t due_frame) {
    const size_t count = section->type->param_count;
    Request *request = calloc(1, sizeof *request + count * sizeof(Param));
    if (!request)
        return NULL;
    request->snapshot = (Snapshot){request->params, section_turn(section)};
    request->due_frame = due_frame;
    request->count = count;
    for (size_t i = 0; i < count; i++) {
        const Param *param = &section->params[i];
        request->params[i] =
            (Param){.spec = param->spec, .group = param->group, .writes = param->writes};
        if (!param_copy_value(&request->params[i], param)) {
            destroy_request(request);
            return NULL;
        }
    }
    return request;
}

void helper_hold(Helper *helper) {
    ASSERT_NOT_ROLE(ROLE_AUDIO);
    pthread_mutex_lock(&helper->hook_lock);
}

void helper_release(Helper *helper) {
    pthread_mutex_unlock(&helper->hook_lock);
}

static void design(Helper *helper, Request *request) {
    Section *section = helper->section;
    Error error = {0};
    const ThreadRole role = thread_enter_role(ROLE_BACKGROUND);
    helper_hold(helper);
    helper->due_frame = request->due_frame;
    if (!section->type->design(section, &request->snapshot, &error) &&
        (strcmp(error.text, helper->last_failure.text) != 0 ||
         clock_now_s() > helper->last_failure_s + REPEAT_NOTICE_S)) {
        notice("%s keeps its filters: %s", section->name, error.text);
        helper->last_failure = error;
        helper->last_failure_s = clock_now_s();
    }
    helper->due_frame = 0;
    helper_release(helper);
    destroy_request(request);
    thread_enter_role(role);
}

void helper_work_now(Helper *helper) {
    if (!helper->section->type->work)
        return;
    const ThreadRole role = thread_enter_role(ROLE_BACKGROUND);
    helper_hold(helper);
    helper->section->type->work(helper->section);
    helper_release(helper);
    thread_enter_role(role);
}

static void wait_for_request(Helper *helper) {
    if (helper->section->type->work) {
        const struct timespec due = clock_from_now(CLOCK_MONOTONIC, WORK_INTERVAL_S);
        pthread_cond_timedwait(&helper->requested, &helper->request_lock, &due);
    } else {
        pthread_cond_wait(&helper->requested, &helper->request_lock);
    }
}

static void run(void *context) {
    Helper *helper = context;
    pthread_mutex_lock(&helper->request_lock);
    while (!helper->ending) {
        Request *request = helper->request;
        helper->request = NULL;
        pthread_mutex_unlock(&helper->request_lock);
        if (request)
            design(helper, request);
        helper_work_now(helper);
        pthread_mutex_lock(&helper->request_lock);
        if (!helper->request && !helper->ending)
            wait_for_request(helper);
    }
    pthread_mutex_unlock(&helper->request_lock);
}

Helper *helper_create(Section *section) {
    Helper *helper = malloc(sizeof *helper);
    if (!helper)
        return NULL;
    *helper = (Helper){.section = section,
                       .hook_lock = PTHREAD_MUTEX_INITIALIZER,
                       .request_lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_cond_init(&helper->requested, &steady);
    pthread_condattr_destroy(&steady);
    return helper;
}

bool helper_start(Helper *helper, Error *error) {
    helper->thread = (Thread){"hedron-helper", run, .context = helper};
    return thread_start(&helper->thread, error);
}

void helper_destroy(Helper *helper) {
    if (!helper)
        return;
    if (helper->thread.running) {
        pthread_mutex_lock(&helper->request_lock);
        helper->ending = true;
        pthread_cond_signal(&helper->requested);
        pthread_mutex_unlock(&helper->request_lock);
        thread_join(&helper->thread);
    }
    pthread_cond_destroy(&helper->requested);
    destroy_request(helper->request);
    free(helper);
}

void helper_request_design(Helper *helper, uint64_t due_frame) {
    ASSERT_ROLE(ROLE_CONTROL);
    Request *request = create_request(helper->section, due_frame);
    if (!request) {
        notice("%s keeps its filters: out of memory", helper->section->name);
    } else if (!helper->thread.running) {
        design(helper, request);
    } else {
        pthread_mutex_lock(&helper->request_lock);
        destroy_request(helper->request);
        helper->request = request;
        pthread_cond_signal(&helper->requested);
        pthread_mutex_unlock(&helper->request_lock);
    }
}

uint64_t helper_due_frame(const Helper *helper) {
    return helper->due_frame;
}
