// SPDX-License-Identifier: GPL-3.0-or-later
// A thread that does for the control thread what may take long, one errand after another.
// Control thread only.
#pragma once

#include "control/loop.h"
#include "dsp/base/error.h"

#include <stddef.h>

typedef struct Worker Worker;

typedef struct Errand {
    LoopCallback *run;  // on the worker
    LoopCallback *done; // afterwards, from the control thread's loop. It may release the errand
    void *context;
    struct Errand *next;
} Errand;

Worker *worker_create(const char *name, Loop *loop, Error *error);
// Only with no backlog.
void worker_destroy(Worker *worker);

// The errand must stay in place until it is done.
void worker_post(Worker *worker, Errand *errand);
// The errands that are not done yet. These two take NULL.
size_t worker_backlog(const Worker *worker);
// Outside the loop: waits until there are none. False if that takes longer.
bool worker_wait(Worker *worker, double patience_s);
