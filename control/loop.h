// SPDX-License-Identifier: GPL-3.0-or-later
// The control thread's event loop. A callback must not block; it may add and remove events. What
// one callback writes to parameters reaches the audio thread together. Control thread only.
#pragma once

#include <stdbool.h>

typedef struct Loop Loop;
typedef struct LoopEvent LoopEvent;
typedef void LoopCallback(void *context);

Loop *loop_create(void);
void loop_destroy(Loop *loop);

// These return NULL without memory. A watch also fires on hang-up and error.
LoopEvent *loop_watch(Loop *loop, int readable_descriptor, LoopCallback *callback, void *context);
LoopEvent *loop_every(Loop *loop, double interval_s, LoopCallback *callback, void *context);
// Timers fall due on multiples of their interval, so that they share wake-ups. Missed calls are
// not made up for.
double loop_next_multiple_s(double now_s, double interval_s);
// Brings a timer's next call forward to this time, if that is sooner.
void loop_hasten(LoopEvent *timer, double due_s);
void loop_remove(LoopEvent *event); // takes NULL

// The monotonic clock; offline, the time in the render.
double loop_now_s(const Loop *loop);

// Live: waits for at most this long, and runs what is due.
void loop_run_once(Loop *loop, double timeout_s);
// Offline: sets the time and runs the timers that are due.
void loop_advance(Loop *loop, double now_s);
