// SPDX-License-Identifier: GPL-3.0-or-later
// The convolver's own threads: each sleeps on a semaphore and calls one function when woken.
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>

typedef struct {
    // Given.
    void (*on_wake)(void *context);
    void *context;
    int priority;   // SCHED_FIFO, or 0 for none
    double eager_s; // how long it stays awake for the next call

    sem_t wake; // any thread may post it while the thread runs
    pthread_t id;
    atomic_bool stopping;
    bool running, priority_refused;
} DspThread;

// Neither is for the audio thread. The thread flushes denormals and takes no signals. Where
// real-time priority is refused it runs without. Stopping a thread that never started is harmless.
bool dsp_thread_start(DspThread *thread);
void dsp_thread_stop(DspThread *thread);

// sem_wait, carried on through signals. Waking takes tens of microseconds, so it first polls for
// `eager_s`, giving way to any other thread that wants the core.
void semaphore_wait(sem_t *semaphore, double eager_s);
