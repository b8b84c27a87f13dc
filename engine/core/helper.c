// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/helper.h"

#include "control/param_value.h"
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "dsp/base/thread.h"
#include "dsp/base/urgency.h"
#include "engine/core/rig_parts.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define WORK_INTERVAL_S 0.005
#define REPEAT_NOTICE_S 5.0
#define SHED_AFTER_S 2.0 // without a design: a tracker would only have to allocate them again

typedef struct {
    Snapshot snapshot;
    uint64_t due_frame;
    size_t count;
    Param params[];
} Request;

struct Helper {
    Section *section;
    Thread thread;
    bool is_urgent; // it designs at real-time priority
    Urgency urgency;
    double shed_due_s; // the thread's own: when to free the filters that have faded out; or 0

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
    const bool works = helper->section->type->work;
    if (works || helper->shed_due_s > 0) {
        const struct timespec due =
            clock_from_now(CLOCK_MONOTONIC, works ? WORK_INTERVAL_S : SHED_AFTER_S);
        pthread_cond_timedwait(&helper->requested, &helper->request_lock, &due);
    } else {
        pthread_cond_wait(&helper->requested, &helper->request_lock);
    }
}

static void shed_when_due(Helper *helper) {
    if (helper->shed_due_s == 0 || clock_now_s() < helper->shed_due_s)
        return;
    helper_hold(helper);
    const Slot *slot = slot_of(helper->section);
    bool settled = true;
    for (size_t i = 0; i < slot->convolver_count; i++)
        settled &= convolver_shed_unused(slot->convolvers[i].convolver);
    helper_release(helper);
    helper->shed_due_s = settled ? 0 : clock_now_s() + SHED_AFTER_S;
}

// A request that came meanwhile keeps the priority.
static void finish_design(Helper *helper) {
    helper->shed_due_s = clock_now_s() + SHED_AFTER_S;
    pthread_mutex_lock(&helper->request_lock);
    const bool idle = !helper->request;
    pthread_mutex_unlock(&helper->request_lock);
    if (helper->is_urgent && idle) // not under the lock: it may lose its core here
        urgency_end(&helper->urgency);
}

static void run(void *context) {
    Helper *helper = context;
    pthread_mutex_lock(&helper->request_lock);
    while (!helper->ending) {
        Request *request = helper->request;
        helper->request = NULL;
        pthread_mutex_unlock(&helper->request_lock);
        if (request) {
            design(helper, request);
            finish_design(helper);
        }
        helper_work_now(helper);
        shed_when_due(helper);
        pthread_mutex_lock(&helper->request_lock);
        if (!helper->request && !helper->ending)
            wait_for_request(helper);
    }
    pthread_mutex_unlock(&helper->request_lock);
    if (helper->is_urgent)
        urgency_end(&helper->urgency);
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
    helper->is_urgent = rig_setup(helper->section->rig)->audio_priority > URGENCY_GUARD_PRIORITY;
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
        if (helper->is_urgent) // from here, so that it need not queue for a core to ask
            urgency_begin(&helper->urgency, helper->thread.id);
        pthread_cond_signal(&helper->requested);
        pthread_mutex_unlock(&helper->request_lock);
    }
}

uint64_t helper_due_frame(const Helper *helper) {
    return helper->due_frame;
}
