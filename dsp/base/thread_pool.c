// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/thread_pool.h"

#include "dsp/base/sizes.h"
#include "dsp/base/thread.h"

#include <sched.h>
#include <stdlib.h>

// Long enough to bridge the rest of a period in a render.
#define EAGER_S 200e-6

typedef struct {
    ThreadPool *pool;
    size_t number;
    DspThread thread;
} Member;

struct ThreadPool {
    PoolTask *task;
    void *context;
    size_t count, size;
    atomic_size_t next_task;
    sem_t finished;
    Member members[]; // the first stands for the caller
};

size_t thread_pool_available_cores(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

static void take_tasks(ThreadPool *pool, size_t member) {
    for (size_t task; (task = atomic_fetch_add(&pool->next_task, 1)) < pool->count;)
        pool->task(pool->context, task, member);
}

static void help(void *context) {
    const Member *member = context;
    take_tasks(member->pool, member->number);
    sem_post(&member->pool->finished);
}

ThreadPool *thread_pool_create(const char *name, size_t size, int priority) {
    ThreadPool *pool = calloc(1, sizeof *pool + size * sizeof(Member));
    if (!pool)
        return NULL;
    pool->size = size;
    sem_init(&pool->finished, 0, 0);
    for (size_t number = 1; number < size; number++) {
        Member *member = &pool->members[number];
        *member = (Member){pool,
                           number,
                           {.name = name,
                            .on_wake = help,
                            .context = member,
                            .priority = priority,
                            .eager_s = EAGER_S}};
        if (!dsp_thread_start(&member->thread)) {
            thread_pool_destroy(pool);
            return NULL;
        }
    }
    return pool;
}

void thread_pool_destroy(ThreadPool *pool) {
    if (!pool)
        return;
    for (size_t number = 1; number < pool->size; number++)
        dsp_thread_stop(&pool->members[number].thread);
    sem_destroy(&pool->finished);
    free(pool);
}

void thread_pool_run(ThreadPool *pool, size_t members, PoolTask *task, void *context,
                     size_t count) {
    members = min_size(members, count);
    if (members <= 1) {
        for (size_t i = 0; i < count; i++)
            task(context, i, 0);
        return;
    }
    pool->task = task;
    pool->context = context;
    pool->count = count;
    atomic_store(&pool->next_task, 0);
    for (size_t number = 1; number < members; number++)
        sem_post(&pool->members[number].thread.wake);
    take_tasks(pool, 0);
    // A member that has not woken by now is not waited for: its call is taken back.
    for (size_t number = 1; number < members; number++)
        if (sem_trywait(&pool->members[number].thread.wake) != 0)
            semaphore_wait(&pool->finished, EAGER_S);
}

size_t thread_pool_job_threads(size_t wanted) {
    const size_t most = min_size(thread_pool_available_cores(), MOST_JOB_THREADS);
    return max_size(min_size(wanted, most), 1);
}

void thread_pool_run_job(const char *name, size_t threads, PoolTask *task, void *context,
                         size_t count) {
    ThreadPool *pool = threads > 1 ? thread_pool_create(name, threads, 0) : NULL;
    thread_pool_run(pool, pool ? threads : 1, task, context, count);
    thread_pool_destroy(pool);
}
