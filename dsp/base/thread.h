// SPDX-License-Identifier: GPL-3.0-or-later
// Starting threads, and the roles that say what each may do.
#pragma once

#include "dsp/base/error.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>

// A role belongs to the code that is running, so a render takes each in turn on its one thread.
typedef enum {
    ROLE_CONTROL,    // the main thread: owns the parameters
    ROLE_AUDIO,      // never allocates, locks, logs or waits without a bound
    ROLE_BACKGROUND, // all others
} ThreadRole;

// The sanitizer builds abort on a call, or an allocation, in the wrong role. Elsewhere these cost
// nothing. Entering returns the role to go back to.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define CHECKS_THREAD_ROLES
ThreadRole thread_enter_role(ThreadRole role);
void thread_assert_role(ThreadRole role, bool wanted, const char *function);
#define ASSERT_ROLE(role) thread_assert_role(role, true, __func__)
#define ASSERT_NOT_ROLE(role) thread_assert_role(role, false, __func__)
#else
static inline ThreadRole thread_enter_role(ThreadRole role) {
    return role;
}
#define ASSERT_ROLE(role) ((void)0)
#define ASSERT_NOT_ROLE(role) ((void)0)
#endif

typedef struct {
    // Given.
    const char *name; // up to 15 bytes
    void (*run)(void *context);
    void *context;
    int priority;       // SCHED_FIFO, or 0 for none
    size_t stack_bytes; // 0: the system's

    pthread_t id;
    bool running, priority_refused;
} Thread;

// None of these is for the audio thread. The thread is in ROLE_BACKGROUND, flushes denormals and
// takes no signals. Where real-time priority is refused it runs without. `thread` must not move.
bool thread_start(Thread *thread, Error *error);
// Both are harmless for a thread that is not running. One that outlasts the patience is left to
// itself, and whatever it uses must then stay.
void thread_join(Thread *thread);
bool thread_join_within(Thread *thread, double patience_s);

// A thread that sleeps on a semaphore and calls one function when woken.
typedef struct {
    // Given.
    const char *name;
    void (*on_wake)(void *context);
    void *context;
    int priority;   // SCHED_FIFO, or 0 for none
    double eager_s; // how long it stays awake for the next call

    sem_t wake; // any thread may post it while the thread runs
    Thread thread;
    atomic_bool stopping;
    bool priority_refused;
} DspThread;

// As thread_start and thread_join.
bool dsp_thread_start(DspThread *thread);
void dsp_thread_stop(DspThread *thread);

// sem_wait, carried on through signals. Waking takes tens of microseconds, so it first polls for
// `eager_s`, giving way to any other thread that wants the core.
void semaphore_wait(sem_t *semaphore, double eager_s);
