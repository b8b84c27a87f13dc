// SPDX-License-Identifier: GPL-3.0-or-later
// Messages for the user, on stderr. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

// One line, after "hedron: ".
void notice(const char *format, ...) PRINTF_LIKE(1, 2);

// Text for stdout, from a thread that must not wait for it.
void log_print(const char *format, ...) PRINTF_LIKE(1, 2);

// Main thread, before others start. From now on those two never wait for their reader: lines are
// queued, and counted if they must be dropped. At exit, what is queued gets a moment to go out.
bool log_start_queues(Error *error);
void log_drain(void);

// Shows how far long work has come: only on a terminal, and only after its first second.
typedef struct {
    const char *task;
    double started_s, shown_s;
} Progress;

Progress progress_start(const char *task);
void progress_show(Progress *progress, double share_done);
// The same, for work that reports through a function and its context.
void progress_callback(void *progress, double share_done);
void progress_end(Progress *progress);
