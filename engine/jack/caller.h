// SPDX-License-Identifier: GPL-3.0-or-later
// A thread that makes a client's calls into libjack, which has no time limits of its own. Whoever
// asks for a call waits only as long as they like. One asking thread at a time.
#pragma once

#include "dsp/base/error.h"

typedef struct Caller Caller;
typedef void CallerFunction(void *context);

// The last two run on the caller's thread, or `release` on the one that ends it.
Caller *caller_create(void *context, CallerFunction *last_call, CallerFunction *release,
                      Error *error);
// False if the call has not returned in time. It is then left running, all later calls fail at
// once, and the context must be left alone but for its atomics.
bool caller_call(Caller *caller, CallerFunction *function, double patience_s);
// Asks for the last call, and waits for it likewise.
void caller_finish(Caller *caller, double patience_s);
// After that. The context is released once the last call has returned, now or later.
void caller_destroy(Caller *caller);

// Any thread. libjack serves one opening or closing at a time, so while a caller that was given up
// is still inside it, no other gets anywhere.
bool caller_any_left_behind(void);
// Any thread: how long the present call has been waited for; 0 if there is none.
double caller_waited_s(void);
