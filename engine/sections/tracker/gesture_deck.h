// SPDX-License-Identifier: GPL-3.0-or-later
// Records a tracker's movement, and plays one back. Control thread only.
#pragma once

#include "engine/sections/tracker/gesture_store.h"
#include "engine/sections/tracker/steering.h"

// Set the first three; the rest starts zeroed.
typedef struct {
    GestureStore *store;
    void (*say)(void *context, const char *text);
    void *context;

    GestureJob *take; // being recorded; or NULL
    size_t room;      // for its points
    double take_started_s;

    bool is_playing;
    const GestureJob *awaited; // being loaded; or NULL
    GestureJob *loaded;        // or NULL
    size_t point;
    double play_started_s;
} GestureDeck;

// Saves a recording that is under way.
void gesture_deck_close(GestureDeck *deck, double now_s);

bool gesture_deck_record(GestureDeck *deck, const char *name, double now_s, Error *error);
// At every update; nothing happens unless it records.
void gesture_deck_note(GestureDeck *deck, const Aim *aim, double now_s);
bool gesture_deck_save(GestureDeck *deck, double now_s, Error *error);

// From the start. Its time runs from now, however long it takes to load.
bool gesture_deck_play(GestureDeck *deck, const char *name, double now_s, Error *error);
void gesture_deck_stop(GestureDeck *deck);
// At every update. While a gesture plays, it replaces those parts of `aim` that it has.
void gesture_deck_advance(GestureDeck *deck, bool loops, double now_s, Aim *aim);

// At every update: takes in what the disk has finished. False for the first failure.
bool gesture_deck_collect(GestureDeck *deck, Error *error);
