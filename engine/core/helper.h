// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a section's `design` and `work` hooks: live on a thread of their own, offline inline.
#pragma once

#include "engine/core/section.h"

typedef struct Helper Helper;

// Control thread. The thread starts only with helper_start.
Helper *helper_create(Section *section);
bool helper_start(Helper *helper, Error *error);
void helper_destroy(Helper *helper);

// Control thread. Designs from the section's present parameters, unless newer ones come first.
void helper_request_design(Helper *helper, uint64_t due_frame);
// In `design`: the frame that its filters are due at; 0 for at once.
uint64_t helper_due_frame(const Helper *helper);

// Between these no hook runs.
void helper_hold(Helper *helper);
void helper_release(Helper *helper);

// Runs `work` on the calling thread, waiting for a hook that is running: offline and in freewheel.
void helper_work_now(Helper *helper);
