// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/memory_lock.h"

#include "dsp/base/log.h"
#include "engine/jack/client.h"

#include <errno.h>
#include <malloc.h>
#include <string.h>
#include <sys/mman.h>

void memory_lock_renew(MemoryLock *lock) {
    if (lock->held)
        munlockall(); // locked pages cannot be given back
    malloc_trim(0);
    // Not MCL_FUTURE, under which a tight limit would make later allocations fail.
    lock->held = mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
    if (!lock->held && !lock->refusal_told)
        notice("memory cannot be locked (%s), so swapping may cause dropouts. To grant it, %s",
               strerror(errno), REAL_TIME_CURE);
    lock->refusal_told |= !lock->held;
}
