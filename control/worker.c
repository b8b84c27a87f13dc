// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/worker.h"

#include "dsp/base/clock.h"
#include "dsp/base/thread.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

// The errands form one list, oldest first. The worker has run those before `to_run`.
struct Worker {
    Thread thread;
    int finished; // a descriptor that counts the errands that have been run
    LoopEvent *watch;
    size_t backlog;
    sem_t posted;

    pthread_mutex_t lock; // guards the list; never held while an errand runs
    Errand *first, *last, *to_run;
};

static void run(void *context) {
    Worker *worker = context;
    for (;;) {
        semaphore_wait(&worker->posted, 0);
        pthread_mutex_lock(&worker->lock);
        const Errand *errand = worker->to_run;
        pthread_mutex_unlock(&worker->lock);
        if (!errand)
            return;
        errand->run(errand->context);
        pthread_mutex_lock(&worker->lock);
        worker->to_run = errand->next;
        pthread_mutex_unlock(&worker->lock);
        eventfd_write(worker->finished, 1);
    }
}

static Errand *take_finished(Worker *worker) {
    pthread_mutex_lock(&worker->lock);
    Errand *errand = worker->first == worker->to_run ? NULL : worker->first;
    if (errand)
        worker->first = errand->next;
    pthread_mutex_unlock(&worker->lock);
    return errand;
}

static void collect(void *context) {
    Worker *worker = context;
    eventfd_t count;
    eventfd_read(worker->finished, &count);
    for (const Errand *errand; (errand = take_finished(worker));) {
        worker->backlog--;
        errand->done(errand->context);
    }
}

Worker *worker_create(const char *name, Loop *loop, Error *error) {
    Worker *worker = malloc(sizeof *worker);
    if (!worker)
        return error_null(error, "out of memory");
    *worker = (Worker){.thread = {name, run, .context = worker},
                       .finished = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                       .lock = PTHREAD_MUTEX_INITIALIZER};
    sem_init(&worker->posted, 0, 0);
    if (worker->finished >= 0)
        worker->watch = loop_watch(loop, worker->finished, collect, worker);
    if (!worker->watch)
        error_write(error, "cannot start a thread: %s", strerror(errno));
    else if (thread_start(&worker->thread, error))
        return worker;
    worker_destroy(worker);
    return NULL;
}

void worker_destroy(Worker *worker) {
    if (!worker)
        return;
    sem_post(&worker->posted);
    thread_join(&worker->thread);
    loop_remove(worker->watch);
    if (worker->finished >= 0)
        close(worker->finished);
    sem_destroy(&worker->posted);
    free(worker);
}

void worker_post(Worker *worker, Errand *errand) {
    errand->next = NULL;
    worker->backlog++;
    pthread_mutex_lock(&worker->lock);
    *(worker->first ? &worker->last->next : &worker->first) = errand;
    worker->last = errand;
    if (!worker->to_run)
        worker->to_run = errand;
    pthread_mutex_unlock(&worker->lock);
    sem_post(&worker->posted);
}

size_t worker_backlog(const Worker *worker) {
    return worker ? worker->backlog : 0;
}

bool worker_wait(Worker *worker, double patience_s) {
    const double deadline_s = clock_now_s() + patience_s;
    while (worker_backlog(worker) > 0 && clock_now_s() < deadline_s)
        if (poll(&(struct pollfd){worker->finished, POLLIN, 0}, 1, 20) > 0)
            collect(worker);
    return worker_backlog(worker) == 0;
}
