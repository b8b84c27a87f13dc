// SPDX-License-Identifier: GPL-3.0-or-later
// What adaptation is doing, and why it holds. Any thread.
#pragma once

#include <stdbool.h>

typedef enum {
    STATUS_FIXED,
    STATUS_SEARCHING,
    STATUS_LEARNING,
    STATUS_CONVERGED,
    STATUS_FROZEN,
    STATUS_MOVING,
    // From here on it holds.
    STATUS_SILENCE,
    STATUS_MONO,
    STATUS_NARROW,
    STATUS_DISTURBED,
    STATUS_UNPLUGGED,
    STATUS_SWAPPED,
    STATUS_INVERTED,
    STATUS_CLIPPING,
    STATUS_MUFFLED,
    STATUS_INVALID,
    STATUS_LOUDSPEAKER_SILENT,
    STATUS_SINGULAR,
    STATUS_DIVERGED,
    STATUS_BEHIND,
    STATUS_NO_MEMORY,
    STATUS_COUNT,
} AdaptStatus;

static inline bool status_holds(AdaptStatus status) {
    return status >= STATUS_SILENCE;
}

// A few words, for a reading.
const char *status_text(AdaptStatus status);
// The likely cause and the cure, for a status that holds.
const char *status_advice(AdaptStatus status);
