// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/loop.h"

#include "dsp/base/clock.h"

#include <math.h>
#include <poll.h>
#include <stdlib.h>

struct LoopEvent {
    LoopCallback *callback; // NULL once removed; freed when no callback can be running
    void *context;
    int descriptor; // -1 for a timer
    double interval_s, due_s;
};

struct Loop {
    size_t count;
    LoopEvent **events;
    struct pollfd *polled; // [count]
    bool offline;
    double offline_now_s;
};

Loop *loop_create(void) {
    return calloc(1, sizeof(Loop));
}

void loop_destroy(Loop *loop) {
    if (!loop)
        return;
    for (size_t i = 0; i < loop->count; i++)
        free(loop->events[i]);
    free(loop->events);
    free(loop->polled);
    free(loop);
}

double loop_now_s(const Loop *loop) {
    return loop->offline ? loop->offline_now_s : clock_now_s();
}

static LoopEvent *add(Loop *loop, LoopEvent wanted) {
    LoopEvent **events = reallocarray(loop->events, loop->count + 1, sizeof(LoopEvent *));
    if (!events)
        return NULL;
    loop->events = events;
    struct pollfd *polled = reallocarray(loop->polled, loop->count + 1, sizeof *polled);
    if (!polled)
        return NULL;
    loop->polled = polled;
    LoopEvent *event = malloc(sizeof *event);
    if (event) {
        *event = wanted;
        polled[loop->count] = (struct pollfd){.fd = -1};
        events[loop->count++] = event;
    }
    return event;
}

LoopEvent *loop_watch(Loop *loop, int readable_descriptor, LoopCallback *callback, void *context) {
    return add(loop, (LoopEvent){callback, context, readable_descriptor, 0, INFINITY});
}

double loop_next_multiple_s(double now_s, double interval_s) {
    return (floor(now_s / interval_s + 1e-6) + 1) * interval_s;
}

LoopEvent *loop_every(Loop *loop, double interval_s, LoopCallback *callback, void *context) {
    const double due_s = loop_next_multiple_s(loop_now_s(loop), interval_s);
    return add(loop, (LoopEvent){callback, context, -1, interval_s, due_s});
}

void loop_hasten(LoopEvent *timer, double due_s) {
    timer->due_s = fmin(timer->due_s, due_s);
}

void loop_remove(LoopEvent *event) {
    if (event)
        event->callback = NULL;
}

static void sweep_removed(Loop *loop) {
    size_t kept = 0;
    for (size_t i = 0; i < loop->count; i++) {
        if (loop->events[i]->callback)
            loop->events[kept++] = loop->events[i];
        else
            free(loop->events[i]);
    }
    loop->count = kept;
}

static void run_timers(Loop *loop) {
    const double now_s = loop_now_s(loop);
    for (size_t i = 0, count = loop->count; i < count; i++) {
        LoopEvent *event = loop->events[i];
        if (!event->callback || event->due_s > now_s)
            continue;
        event->due_s = loop_next_multiple_s(now_s, event->interval_s);
        event->callback(event->context);
    }
}

void loop_run_once(Loop *loop, double timeout_s) {
    sweep_removed(loop);
    const double now_s = loop_now_s(loop);
    const size_t count = loop->count;
    for (size_t i = 0; i < count; i++) {
        loop->polled[i] = (struct pollfd){.fd = loop->events[i]->descriptor, .events = POLLIN};
        timeout_s = fmin(timeout_s, loop->events[i]->due_s - now_s);
    }
    timeout_s = fmax(timeout_s, 0);
    const struct timespec timeout = {(time_t)timeout_s, (long)(fmod(timeout_s, 1) * 1e9)};
    if (ppoll(loop->polled, count, &timeout, NULL) > 0)
        for (size_t i = 0; i < count; i++)
            if (loop->polled[i].revents && loop->events[i]->callback)
                loop->events[i]->callback(loop->events[i]->context);
    run_timers(loop);
}

void loop_advance(Loop *loop, double now_s) {
    loop->offline = true;
    loop->offline_now_s = now_s;
    sweep_removed(loop);
    run_timers(loop);
}
