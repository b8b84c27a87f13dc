// SPDX-License-Identifier: GPL-3.0-or-later
// What one console has yet to hear, as server-sent events. Nothing is queued: each event is made
// from the table as it is when the console can take one. Control thread only.
#pragma once

#include "control/controls.h"

typedef struct {
    uint32_t *writes_sent; // [each parameter of the table]; NULL before the first event
    uint64_t generation;
    double sent_s;
} Changes;

// "tree" with the whole OSCQuery tree, at first and after a reload; else "values" with those that
// changed, which is empty once a second as a sign of life. NULL with nothing to say, or without
// memory. Release with free.
char *changes_next_event(Changes *changes, const Controls *controls);
void changes_clear(Changes *changes);
