// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps the program's memory from being swapped out. It takes a while: not for the control thread.
#pragma once

#include <stdbool.h>

typedef struct {
    bool held, refusal_told;
} MemoryLock;

// After a rig is built or destroyed: gives back what has been freed, and locks what is in use.
void memory_lock_renew(MemoryLock *lock);
