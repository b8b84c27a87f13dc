// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/thread.h"

#include "dsp/base/clock.h"
#include "dsp/base/denormals.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>

// Small, because a rig may have a hundred of these, in locked memory.
#define STACK_BYTES (256 * 1024)

void semaphore_wait(sem_t *semaphore, double eager_s) {
    for (const double end_s = clock_now_s() + eager_s; clock_now_s() < end_s; sched_yield())
        if (sem_trywait(semaphore) == 0)
            return;
    while (sem_wait(semaphore) != 0 && errno == EINTR)
        continue;
}

static void *run(void *argument) {
    DspThread *thread = argument;
    pthread_setname_np(pthread_self(), "convolver");
    denormals_flush();
    for (;;) {
        semaphore_wait(&thread->wake, thread->eager_s);
        if (atomic_load(&thread->stopping))
            return NULL;
        thread->on_wake(thread->context);
    }
}

static bool spawn(DspThread *thread, int priority) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    sigset_t all_signals;
    sigfillset(&all_signals);
    pthread_attr_setsigmask_np(&attributes, &all_signals);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    if (priority > 0) {
        pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
        pthread_attr_setschedpolicy(&attributes, SCHED_FIFO);
        pthread_attr_setschedparam(&attributes, &(struct sched_param){.sched_priority = priority});
    }
    const bool spawned = pthread_create(&thread->id, &attributes, run, thread) == 0;
    pthread_attr_destroy(&attributes);
    return spawned;
}

bool dsp_thread_start(DspThread *thread) {
    sem_init(&thread->wake, 0, 0);
    thread->running = spawn(thread, thread->priority);
    if (!thread->running && thread->priority > 0)
        thread->running = thread->priority_refused = spawn(thread, 0);
    return thread->running;
}

void dsp_thread_stop(DspThread *thread) {
    if (!thread->running)
        return;
    atomic_store(&thread->stopping, true);
    sem_post(&thread->wake);
    pthread_join(thread->id, NULL);
    sem_destroy(&thread->wake);
    thread->running = false;
}
