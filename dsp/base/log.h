// SPDX-License-Identifier: GPL-3.0-or-later
// Messages for the user, on stderr. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

// One line, after "hedron: ".
void notice(const char *format, ...) PRINTF_LIKE(1, 2);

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
