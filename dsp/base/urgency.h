// SPDX-License-Identifier: GPL-3.0-or-later
// Lends threads the lowest real-time priority, for short work that a listener waits for.
//
// All of them together have it for at most URGENCY_LONGEST_S at a stretch, and for at most half of
// the time. Work that takes longer goes on without, so it cannot starve ordinary threads.
#pragma once

#include <pthread.h>
#include <stdbool.h>

#define URGENCY_LONGEST_S 0.02
#define URGENCY_PRIORITY 1
#define URGENCY_GUARD_PRIORITY 2 // of the thread that takes it away again

// One thread's claim. Starts zeroed, and must not move.
typedef struct Urgency {
    pthread_t thread;
    bool granted;
    struct Urgency *next;
} Urgency;

// Any thread but the audio thread. Does nothing where the time is used up, or the system refuses.
void urgency_begin(Urgency *urgency, pthread_t thread);
// Harmless without a begin. The thread must not end before this.
void urgency_end(Urgency *urgency);

// For a thread that mostly sleeps, and must wake at once. Starts zeroed.
typedef struct {
    double reviewed_s, used_s;
    bool alert;
} Alertness;

// That thread, between its tasks. It has the same priority for as long as it uses under a quarter
// of a core, so a flood of messages takes it away.
void alertness_review(Alertness *alertness, bool wanted);
