// SPDX-License-Identifier: GPL-3.0-or-later
// Shares independent tasks between the calling thread and some more. The caller waits for the
// others, so the audio thread may use a pool only offline and in freewheel.
#pragma once

#include <stddef.h>

typedef struct ThreadPool ThreadPool;

// `member` is below the pool's size, and no two tasks run with the same one at once.
typedef void PoolTask(void *context, size_t task, size_t member);

#define MOST_JOB_THREADS 8

// The cores that this process may use.
size_t thread_pool_available_cores(void);

// `size` counts the caller. Never on the audio thread. NULL without memory or threads.
ThreadPool *thread_pool_create(const char *name, size_t size, int priority);
void thread_pool_destroy(ThreadPool *pool);

// One thread at a time. Runs tasks 0 to count - 1 on at most `members` threads; with one member
// it neither waits nor touches the pool, which may be NULL.
void thread_pool_run(ThreadPool *pool, size_t members, PoolTask *task, void *context, size_t count);

// For a single job, never on the audio thread: `wanted`, kept from 1 to MOST_JOB_THREADS and to the
// cores.
size_t thread_pool_job_threads(size_t wanted);
// Runs its tasks on a pool of their own; on the caller alone if there can be none.
void thread_pool_run_job(const char *name, size_t threads, PoolTask *task, void *context,
                         size_t count);
