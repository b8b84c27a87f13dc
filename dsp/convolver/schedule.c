// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/schedule.h"

#include <string.h>

enum { TICKET_FREE, TICKET_PLAYING };

typedef struct {
    size_t set;
    uint64_t ticket, due_frame;
    bool punctual;
} Offer;

void schedule_init(Schedule *schedule, size_t fade_frames) {
    *schedule = (Schedule){.fade_frames = fade_frames,
                           .tickets = {TICKET_PLAYING},
                           .last_ticket = TICKET_PLAYING,
                           .timeline = {.count = 1}};
}

// The waiting offers, oldest first. Either thread; any may be gone by the time it is used.
static size_t list_offers(const Schedule *schedule, Offer offers[MAX_SETS]) {
    size_t count = 0;
    for (size_t set = 0; set < MAX_SETS; set++) {
        const uint64_t ticket = atomic_load(&schedule->tickets[set]);
        if (ticket <= TICKET_PLAYING)
            continue;
        size_t place = count++;
        for (; place > 0 && offers[place - 1].ticket > ticket; place--)
            offers[place] = offers[place - 1];
        offers[place] = (Offer){set, ticket, atomic_load(&schedule->due_frames[set]),
                                atomic_load(&schedule->punctual[set])};
    }
    return count;
}

// False if the other thread came first. Tickets are never used twice.
static bool settle(Schedule *schedule, Offer offer, uint64_t new_ticket) {
    return atomic_compare_exchange_strong(&schedule->tickets[offer.set], &offer.ticket, new_ticket);
}

bool schedule_is_free(const Schedule *schedule, size_t set) {
    return atomic_load(&schedule->tickets[set]) == TICKET_FREE;
}

size_t schedule_free_set(const Schedule *schedule) {
    size_t set = 0;
    while (!schedule_is_free(schedule, set))
        set = (set + 1) % MAX_SETS;
    return set;
}

// Older offers go first, so that none of them can be started after this one.
void schedule_offer(Schedule *schedule, size_t set, uint64_t due_frame, bool punctual) {
    Offer offers[MAX_SETS];
    const size_t count = list_offers(schedule, offers);
    for (size_t i = 0; i < count; i++)
        if (!punctual || offers[i].due_frame >= due_frame || i + 1 >= MAX_OFFERS)
            settle(schedule, offers[i], TICKET_FREE);
    atomic_store(&schedule->due_frames[set], due_frame);
    atomic_store(&schedule->punctual[set], punctual);
    atomic_store(&schedule->tickets[set], ++schedule->last_ticket);
}

static uint64_t starting_frame(const Timeline *timeline, Offer offer, uint64_t first_frame) {
    const Fade *last = &timeline->fades[timeline->count - 1];
    if (offer.punctual && offer.due_frame >= later_of(first_frame, last->start_frame))
        return offer.due_frame;
    return later_of(later_of(offer.due_frame, first_frame), last->end_frame);
}

void schedule_admit(Schedule *schedule, uint64_t first_frame, uint64_t end_frame) {
    Timeline *timeline = &schedule->timeline;
    Offer offers[MAX_SETS];
    const size_t count = list_offers(schedule, offers);
    for (size_t i = 0; i < count; i++) {
        const uint64_t start = starting_frame(timeline, offers[i], first_frame);
        if (i + 1 < count && offers[i + 1].due_frame <= start)
            settle(schedule, offers[i], TICKET_FREE); // overtaken
        else if (start >= end_frame || timeline->count == MAX_FADES)
            return;
        else if (settle(schedule, offers[i], TICKET_PLAYING))
            timeline->fades[timeline->count++] =
                (Fade){offers[i].set, start, start + schedule->fade_frames};
    }
}

void schedule_retire(Schedule *schedule, uint64_t frame) {
    Timeline *timeline = &schedule->timeline;
    while (timeline->count > 1 && timeline->fades[1].end_frame <= frame) {
        atomic_store(&schedule->tickets[timeline->fades[0].set], TICKET_FREE);
        memmove(timeline->fades, timeline->fades + 1, --timeline->count * sizeof(Fade));
    }
}

Timeline schedule_excerpt(const Schedule *schedule, uint64_t first_frame, uint64_t end_frame) {
    const Timeline *timeline = &schedule->timeline;
    Timeline excerpt = {.count = 1, .fades = {timeline->fades[0]}};
    for (size_t i = 1; i < timeline->count && timeline->fades[i].start_frame < end_frame; i++) {
        if (timeline->fades[i].end_frame <= first_frame)
            excerpt.count = 0;
        excerpt.fades[excerpt.count++] = timeline->fades[i];
    }
    return excerpt;
}
