// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/jack/notifications.h"

#include "dsp/base/clock.h"

#include <errno.h>
#include <jack/thread.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WAKING_SIGNAL SIGRTMIN
#define REPEAT_S 0.002 // a signal that comes between two reads breaks neither
#define BROKEN_READ "Cannot read socket"

typedef struct {
    void *(*function)(void *);
    void *argument;
} Start;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; // guards the next three
static pthread_cond_t ended = PTHREAD_COND_INITIALIZER;
static pthread_t latest; // an opening starts a thread for messages first, and then the one we want
static bool running;

static atomic_bool ending;
static _Thread_local bool started_here;

static void note_end(void *unused) {
    (void)unused;
    pthread_mutex_lock(&lock);
    running = running && !pthread_equal(latest, pthread_self());
    pthread_cond_broadcast(&ended);
    pthread_mutex_unlock(&lock);
}

static void *enter(void *context) {
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    const Start start = *(Start *)context;
    free(context);
    started_here = true;
    sigset_t waking;
    sigemptyset(&waking);
    sigaddset(&waking, WAKING_SIGNAL);
    pthread_sigmask(SIG_UNBLOCK, &waking, NULL);
    pthread_cleanup_push(note_end, NULL);
    start.function(start.argument);
    pthread_cleanup_pop(true);
    return NULL;
}

static int create_thread(pthread_t *thread, const pthread_attr_t *attributes,
                         void *(*function)(void *), void *argument) {
    Start *start = malloc(sizeof *start);
    if (!start)
        return ENOMEM;
    *start = (Start){function, argument};
    pthread_mutex_lock(&lock);
    const int failure = pthread_create(thread, attributes, enter, start);
    running = failure == 0;
    if (running)
        latest = *thread;
    else
        free(start);
    pthread_mutex_unlock(&lock);
    return failure;
}

static bool is_jack2(void) {
    return strncmp(jack_get_version_string(), "1.9.", 4) == 0;
}

static void do_nothing(int number) {
    (void)number;
}

void notifications_expect_thread(void) {
    if (!is_jack2())
        return;
    ending = false;
    sigaction(WAKING_SIGNAL, &(struct sigaction){.sa_handler = do_nothing}, NULL);
    jack_set_thread_creator(create_thread);
}

void notifications_expect_no_more(void) {
    if (is_jack2())
        jack_set_thread_creator(pthread_create);
}

bool notifications_were_missed(jack_client_t *jack) {
    if (!is_jack2())
        return false;
    // Once it has answered anything, the server has removed the futex of a client that has gone.
    jack_free(jack_get_uuid_for_client_name(jack, jack_get_client_name(jack)));
    FILE *mappings = fopen("/proc/self/maps", "re");
    bool stale = false;
    for (char line[1024]; mappings && !stale && fgets(line, sizeof line, mappings);)
        stale = strstr(line, "/jack_sem.") && strstr(line, "(deleted)");
    if (mappings)
        fclose(mappings);
    return stale;
}

void notifications_interrupt(void) {
    pthread_mutex_lock(&lock);
    ending = true;
    if (running)
        pthread_kill(latest, WAKING_SIGNAL);
    pthread_mutex_unlock(&lock);
}

void notifications_end(void) {
    pthread_mutex_lock(&lock);
    ending = true;
    while (running) {
        pthread_kill(latest, WAKING_SIGNAL);
        const struct timespec again = clock_from_now(CLOCK_REALTIME, REPEAT_S);
        pthread_cond_timedwait(&ended, &lock, &again);
    }
    pthread_mutex_unlock(&lock);
}

// Left to itself the thread would end too, but libjack would take the server for dead and not say
// goodbye to it.
void notifications_on_message(const char *text) {
    if (started_here && ending && strncmp(text, BROKEN_READ, strlen(BROKEN_READ)) == 0)
        pthread_exit(NULL);
}
