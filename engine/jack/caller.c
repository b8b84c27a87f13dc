// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/jack/caller.h"

#include "dsp/base/clock.h"
#include "dsp/base/interruption.h"
#include "dsp/base/thread.h"

#include <stdlib.h>

#define INTERRUPTED_PATIENCE_S 1.0
#define LOOK_INTERVAL_S 0.05

struct Caller {
    void *context;
    CallerFunction *last_call, *release;
    Thread thread;
    sem_t asked, answered;
    _Atomic(CallerFunction *) function; // taken by the thread
    bool given_up;
    atomic_bool one_has_let_go; // the second of the thread and its owner frees it
};

static atomic_int left_behind;
static _Atomic double waiting_since_s;

static void release_all(Caller *caller) {
    caller->release(caller->context);
    sem_destroy(&caller->asked);
    sem_destroy(&caller->answered);
    free(caller);
}

static void run(void *context) {
    Caller *caller = context;
    for (;;) {
        semaphore_wait(&caller->asked, 0);
        CallerFunction *function = atomic_exchange(&caller->function, NULL);
        if (!function)
            break;
        function(caller->context);
        sem_post(&caller->answered);
    }
    caller->last_call(caller->context);
    sem_post(&caller->answered);
    if (atomic_exchange(&caller->one_has_let_go, true)) {
        release_all(caller);
        left_behind--;
    }
}

Caller *caller_create(void *context, CallerFunction *last_call, CallerFunction *release,
                      Error *error) {
    Caller *caller = malloc(sizeof *caller);
    if (!caller)
        return error_null(error, "out of memory");
    *caller =
        (Caller){context, last_call, release, .thread = {"hedron-jack", run, .context = caller}};
    sem_init(&caller->asked, 0, 0);
    sem_init(&caller->answered, 0, 0);
    if (thread_start(&caller->thread, error))
        return caller;
    free(caller);
    return NULL;
}

// The time is counted in looks, so that a pause of this whole process uses up no patience.
static bool wait_for_answer(Caller *caller, double patience_s, bool interruptible) {
    waiting_since_s = clock_now_s();
    bool answered = false;
    for (int looks = 0; !answered; looks++) {
        const double waited_s = looks * LOOK_INTERVAL_S;
        if (waited_s >= patience_s ||
            (interruptible && interruption_requested() && waited_s >= INTERRUPTED_PATIENCE_S))
            break;
        const struct timespec deadline = clock_from_now(CLOCK_REALTIME, LOOK_INTERVAL_S);
        answered = sem_timedwait(&caller->answered, &deadline) == 0;
    }
    waiting_since_s = 0;
    return answered;
}

bool caller_call(Caller *caller, CallerFunction *function, double patience_s) {
    if (caller->given_up)
        return false;
    caller->function = function;
    sem_post(&caller->asked);
    caller->given_up = !wait_for_answer(caller, patience_s, true);
    return !caller->given_up;
}

void caller_finish(Caller *caller, double patience_s) {
    sem_post(&caller->asked);
    caller->given_up = caller->given_up || !wait_for_answer(caller, patience_s, false);
}

void caller_destroy(Caller *caller) {
    if (caller->given_up)
        pthread_detach(caller->thread.id);
    else
        thread_join(&caller->thread);
    left_behind++;
    if (atomic_exchange(&caller->one_has_let_go, true)) {
        release_all(caller);
        left_behind--;
    }
}

bool caller_any_left_behind(void) {
    return left_behind > 0;
}

double caller_waited_s(void) {
    const double since_s = waiting_since_s;
    return since_s > 0 ? clock_now_s() - since_s : 0;
}
