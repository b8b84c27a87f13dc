// SPDX-License-Identifier: GPL-3.0-or-later
// Which sets of filters play when. One thread offers sets, and the audio thread gives each a
// starting frame, without locks. A set is known here only by its number.
//
// Frames count the convolver's input, so a fade is heard after any buffering delay.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_FADES 6
#define MAX_OFFERS 8
#define MAX_SETS (MAX_FADES + MAX_OFFERS + 1)

typedef struct {
    size_t set;
    uint64_t start_frame, end_frame; // in which it comes in, over the mix of the sets before it
} Fade;

typedef struct {
    size_t count; // at least 1; the first is over
    Fade fades[MAX_FADES];
} Timeline;

typedef struct {
    size_t fade_frames;
    // Free, playing, or the serial number of an offer that waits.
    _Atomic uint64_t tickets[MAX_SETS];
    _Atomic uint64_t due_frames[MAX_SETS];
    atomic_bool punctual[MAX_SETS];
    uint64_t last_ticket; // the offering thread's
    Timeline timeline;    // the audio thread's
} Schedule;

static inline uint64_t later_of(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

// Set 0 plays.
void schedule_init(Schedule *schedule, size_t fade_frames);

// The offering thread. There is always a free set; fill it, then offer it.
size_t schedule_free_set(const Schedule *schedule);
bool schedule_is_free(const Schedule *schedule, size_t set);
// A punctual set starts at `due_frame` even during another fade, and withdraws the offers that
// would not start before it. Any other waits for that fade to end, and withdraws every offer.
void schedule_offer(Schedule *schedule, size_t set, uint64_t due_frame, bool punctual);

// Audio thread. Starts the offers that belong from `first_frame` to before `end_frame`: frames
// that are about to be computed, and of which nothing has been computed yet.
void schedule_admit(Schedule *schedule, uint64_t first_frame, uint64_t end_frame);
// Frees the sets that are not heard from this frame on.
void schedule_retire(Schedule *schedule, uint64_t frame);
// The sets that are heard in some frames.
Timeline schedule_excerpt(const Schedule *schedule, uint64_t first_frame, uint64_t end_frame);
