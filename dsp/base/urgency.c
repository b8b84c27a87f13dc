// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/urgency.h"

#include "dsp/base/clock.h"
#include "dsp/base/thread.h"

#include <math.h>
#include <sched.h>

#define LIGHT_SHARE 0.25 // of a core
#define GUARD_STACK_BYTES ((size_t)256 << 10)

// One for the process, like the cores that it shares out. The guard lives as long.
static struct {
    pthread_once_t once;
    pthread_mutex_t lock;
    pthread_cond_t granted;
    Thread guard;
    Urgency *holders;
    double credit_s, counted_s; // it falls while there are holders, and rises while there are none
} shared = {.once = PTHREAD_ONCE_INIT, .granted = PTHREAD_COND_INITIALIZER};

// Threads that a holder starts do not inherit its priority.
static bool set_priority(pthread_t thread, int priority) {
    return pthread_setschedparam(thread,
                                 (priority ? SCHED_FIFO : SCHED_OTHER) | SCHED_RESET_ON_FORK,
                                 &(struct sched_param){.sched_priority = priority}) == 0;
}

static void count_time(void) {
    const double now_s = clock_now_s(), passed_s = now_s - shared.counted_s;
    shared.credit_s =
        fmin(shared.credit_s + (shared.holders ? -passed_s : passed_s), URGENCY_LONGEST_S);
    shared.counted_s = now_s;
}

static void withdraw(Urgency *urgency) {
    Urgency **link = &shared.holders;
    while (*link && *link != urgency)
        link = &(*link)->next;
    *link = urgency->next;
    urgency->granted = false;
    set_priority(urgency->thread, 0);
}

static void guard(void *context) {
    (void)context;
    pthread_mutex_lock(&shared.lock);
    for (;;) {
        count_time();
        while (shared.holders && shared.credit_s <= 0)
            withdraw(shared.holders);
        const struct timespec due = clock_from_now(CLOCK_MONOTONIC, fmax(shared.credit_s, 0));
        if (shared.holders)
            pthread_cond_clockwait(&shared.granted, &shared.lock, CLOCK_MONOTONIC, &due);
        else
            pthread_cond_wait(&shared.granted, &shared.lock);
    }
}

static void start_guard(void) {
    // An ordinary thread that holds the lock must not keep the guard from it.
    pthread_mutexattr_t inheriting;
    pthread_mutexattr_init(&inheriting);
    pthread_mutexattr_setprotocol(&inheriting, PTHREAD_PRIO_INHERIT);
    const bool made = pthread_mutex_init(&shared.lock, &inheriting) == 0;
    pthread_mutexattr_destroy(&inheriting);
    shared.guard = (Thread){"hedron-guard", guard, .priority = URGENCY_GUARD_PRIORITY,
                            .stack_bytes = GUARD_STACK_BYTES};
    Error unused;
    if (made && thread_start(&shared.guard, &unused))
        pthread_detach(shared.guard.id);
}

void urgency_begin(Urgency *urgency, pthread_t thread) {
    ASSERT_NOT_ROLE(ROLE_AUDIO);
    pthread_once(&shared.once, start_guard);
    if (!shared.guard.running || shared.guard.priority_refused)
        return;
    pthread_mutex_lock(&shared.lock);
    count_time();
    if (!urgency->granted && shared.credit_s > 0 && set_priority(thread, URGENCY_PRIORITY)) {
        if (!shared.holders)
            pthread_cond_signal(&shared.granted);
        *urgency = (Urgency){thread, true, shared.holders};
        shared.holders = urgency;
    }
    pthread_mutex_unlock(&shared.lock);
}

void urgency_end(Urgency *urgency) {
    pthread_once(&shared.once, start_guard);
    if (!shared.guard.running)
        return;
    pthread_mutex_lock(&shared.lock);
    count_time();
    if (urgency->granted)
        withdraw(urgency);
    pthread_mutex_unlock(&shared.lock);
}

void alertness_review(Alertness *alertness, bool wanted) {
    const double now_s = clock_now_s(), passed_s = now_s - alertness->reviewed_s;
    if (wanted && passed_s < URGENCY_LONGEST_S)
        return;
    const double used_s = clock_read_s(CLOCK_THREAD_CPUTIME_ID);
    const bool alert = wanted && used_s - alertness->used_s < LIGHT_SHARE * passed_s;
    if (alert != alertness->alert)
        set_priority(pthread_self(), alert ? URGENCY_PRIORITY : 0);
    *alertness = (Alertness){now_s, used_s, alert};
}
