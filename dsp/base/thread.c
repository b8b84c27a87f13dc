// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/thread.h"

#include "dsp/base/clock.h"
#include "dsp/base/denormals.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// Small, because a rig may have a hundred of these, in locked memory.
#define DSP_STACK_BYTES (256 * 1024)

#ifdef CHECKS_THREAD_ROLES
static _Thread_local ThreadRole present_role;

ThreadRole thread_enter_role(ThreadRole role) {
    const ThreadRole previous = present_role;
    present_role = role;
    return previous;
}

void thread_assert_role(ThreadRole role, bool wanted, const char *function) {
    static const char *const names[] = {"control", "audio", "background"};
    if ((present_role == role) == wanted)
        return;
    fprintf(stderr, "%s was called in the %s role\n", function,
            names[thread_enter_role(ROLE_BACKGROUND)]);
    abort();
}

// Both sanitizers call this after every allocation.
void on_allocation(const volatile void *memory, size_t bytes) __asm__("__sanitizer_malloc_hook");
void on_allocation(const volatile void *memory, size_t bytes) {
    (void)memory, (void)bytes;
    thread_assert_role(ROLE_AUDIO, false, "malloc");
}
#endif

void semaphore_wait(sem_t *semaphore, double eager_s) {
    for (const double end_s = clock_now_s() + eager_s; clock_now_s() < end_s; sched_yield())
        if (sem_trywait(semaphore) == 0)
            return;
    while (sem_wait(semaphore) != 0 && errno == EINTR)
        continue;
}

static void *enter(void *argument) {
    const Thread *thread = argument;
    pthread_setname_np(pthread_self(), thread->name);
    thread_enter_role(ROLE_BACKGROUND);
    denormals_flush();
    thread->run(thread->context);
    return NULL;
}

// An errno value, or 0.
static int spawn(Thread *thread, int priority) {
    pthread_attr_t attributes;
    int failure = pthread_attr_init(&attributes);
    if (failure)
        return failure;
    sigset_t all_signals;
    sigfillset(&all_signals);
    pthread_attr_setsigmask_np(&attributes, &all_signals);
    if (thread->stack_bytes)
        pthread_attr_setstacksize(&attributes, thread->stack_bytes);
    if (priority > 0) {
        pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
        pthread_attr_setschedpolicy(&attributes, SCHED_FIFO);
        pthread_attr_setschedparam(&attributes, &(struct sched_param){.sched_priority = priority});
    }
    failure = pthread_create(&thread->id, &attributes, enter, thread);
    pthread_attr_destroy(&attributes);
    return failure;
}

bool thread_start(Thread *thread, Error *error) {
    ASSERT_NOT_ROLE(ROLE_AUDIO);
    int failure = spawn(thread, thread->priority);
    thread->priority_refused = failure && thread->priority > 0;
    if (thread->priority_refused)
        failure = spawn(thread, 0);
    thread->running = !failure;
    return !failure || error_set(error, "cannot start a thread: %s", strerror(failure));
}

void thread_join(Thread *thread) {
    if (thread->running)
        pthread_join(thread->id, NULL);
    thread->running = false;
}

bool thread_join_within(Thread *thread, double patience_s) {
    const struct timespec deadline = clock_from_now(CLOCK_REALTIME, patience_s);
    const bool joined = !thread->running || pthread_timedjoin_np(thread->id, NULL, &deadline) == 0;
    if (!joined)
        pthread_detach(thread->id);
    thread->running = false;
    return joined;
}

static void answer_wakes(void *context) {
    DspThread *thread = context;
    for (;;) {
        semaphore_wait(&thread->wake, thread->eager_s);
        if (atomic_load(&thread->stopping))
            return;
        thread->on_wake(thread->context);
    }
}

bool dsp_thread_start(DspThread *thread) {
    sem_init(&thread->wake, 0, 0);
    thread->thread = (Thread){thread->name, answer_wakes, thread, thread->priority,
                              .stack_bytes = DSP_STACK_BYTES};
    Error unused;
    const bool started = thread_start(&thread->thread, &unused);
    thread->priority_refused = thread->thread.priority_refused;
    return started;
}

void dsp_thread_stop(DspThread *thread) {
    if (!thread->thread.running)
        return;
    atomic_store(&thread->stopping, true);
    sem_post(&thread->wake);
    thread_join(&thread->thread);
    sem_destroy(&thread->wake);
}
