// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/tracker/gesture_deck.h"

#include <stdio.h>
#include <stdlib.h>

#define LONGEST_TAKE_S 3600.0

static GestureJob *create_job(const char *name, bool saves, Error *error) {
    GestureJob *job = calloc(1, sizeof *job);
    if (!job)
        return error_null(error, "out of memory");
    job->saves = saves;
    snprintf(job->name, sizeof job->name, "%s", name);
    return job;
}

bool gesture_deck_record(GestureDeck *deck, const char *name, double now_s, Error *error) {
    if (deck->take)
        return true;
    deck->take = create_job(name, true, error);
    deck->room = 0;
    deck->take_started_s = now_s;
    return deck->take != NULL;
}

// One place is kept spare, for the point that marks the end.
static bool append(GestureDeck *deck, GesturePoint point) {
    Gesture *gesture = &deck->take->gesture;
    if (!gesture->points || gesture->count + 2 > deck->room) {
        GesturePoint *points = reallocarray(gesture->points, 2 * deck->room + 1024, sizeof *points);
        if (!points)
            return false;
        gesture->points = points;
        deck->room = 2 * deck->room + 1024;
    }
    gesture->points[gesture->count++] = point;
    return true;
}

void gesture_deck_note(GestureDeck *deck, const Aim *aim, double now_s) {
    if (!deck->take)
        return;
    Gesture *gesture = &deck->take->gesture;
    const GesturePoint point = {gesture->count > 0 ? now_s - deck->take_started_s : 0,
                                aim->placement.turn, aim->placement.shift_m};
    const GesturePoint *last = gesture->points ? &gesture->points[gesture->count - 1] : NULL;
    gesture->has_turn |= aim->has_turn;
    gesture->has_shift |= aim->has_shift;
    const bool has_moved = !last || quaternion_angle_between_deg(last->turn, point.turn) > 1e-4 ||
                           vector_length(vector_subtract(last->shift_m, point.shift_m)) > 1e-5;
    if (point.time_s < LONGEST_TAKE_S && (!has_moved || append(deck, point)))
        return;
    Error error;
    deck->say(deck->context, gesture_deck_save(deck, now_s, &error)
                                 ? "the recording has stopped, as it can be no longer"
                                 : error.text);
}

bool gesture_deck_save(GestureDeck *deck, double now_s, Error *error) {
    GestureJob *take = deck->take;
    if (!take)
        return true;
    Gesture *gesture = &take->gesture;
    deck->take = NULL;
    if (!gesture->points || !(gesture->has_turn || gesture->has_shift)) {
        deck->say(deck->context, "the tracker had no reading to record, so no gesture is saved");
        gesture_job_destroy(take);
        return true;
    }
    GesturePoint end = gesture->points[gesture->count - 1];
    end.time_s = now_s - deck->take_started_s;
    gesture->points[gesture->count++] = end;
    if (gesture_store_ask(deck->store, take, error))
        return true;
    gesture_job_destroy(take);
    return false;
}

void gesture_deck_stop(GestureDeck *deck) {
    gesture_job_destroy(deck->loaded);
    deck->loaded = NULL;
    deck->awaited = NULL;
    deck->is_playing = false;
}

bool gesture_deck_play(GestureDeck *deck, const char *name, double now_s, Error *error) {
    GestureJob *job = create_job(name, false, error);
    if (!job || !gesture_store_ask(deck->store, job, error)) {
        gesture_job_destroy(job);
        return false;
    }
    gesture_deck_stop(deck);
    deck->awaited = job;
    deck->is_playing = true;
    deck->point = 0;
    deck->play_started_s = now_s;
    return gesture_deck_collect(deck, error);
}

bool gesture_deck_collect(GestureDeck *deck, Error *error) {
    for (GestureJob *job; (job = gesture_store_collect(deck->store));) {
        const bool is_awaited = job == deck->awaited,
                   failed = job->failed && (job->saves || is_awaited);
        if (failed) {
            *error = job->error;
            if (job->saves)
                error_write_prefix(error, "gesture %s is not saved: ", job->name);
        } else if (job->saves) {
            char text[128];
            snprintf(text, sizeof text, "saved gesture %s, of %.1f s", job->name,
                     job->gesture.points[job->gesture.count - 1].time_s);
            deck->say(deck->context, text);
        }
        if (is_awaited) {
            deck->awaited = NULL;
            deck->is_playing = !failed;
        }
        if (is_awaited && !failed)
            deck->loaded = job;
        else
            gesture_job_destroy(job);
        if (failed)
            return false;
    }
    return true;
}

void gesture_deck_advance(GestureDeck *deck, bool loops, double now_s, Aim *aim) {
    if (!deck->loaded)
        return;
    const Gesture *gesture = &deck->loaded->gesture;
    const double length_s = gesture->points[gesture->count - 1].time_s;
    // A point belongs to the nearest update, so that a replay repeats them one for one.
    double time_s = now_s - deck->play_started_s + STEERING_INTERVAL_S / 2;
    if (loops && length_s > 0 && time_s >= length_s) {
        deck->play_started_s += time_s - fmod(time_s, length_s);
        time_s = fmod(time_s, length_s);
        deck->point = 0;
    }
    while (deck->point + 1 < gesture->count && gesture->points[deck->point + 1].time_s <= time_s)
        deck->point++;
    if (gesture->has_turn)
        aim->placement.turn = gesture->points[deck->point].turn;
    if (gesture->has_shift)
        aim->placement.shift_m = gesture->points[deck->point].shift_m;
    aim->has_turn |= gesture->has_turn;
    aim->has_shift |= gesture->has_shift;
    if (!loops && time_s >= length_s)
        gesture_deck_stop(deck);
}

void gesture_deck_close(GestureDeck *deck, double now_s) {
    Error error;
    if (!gesture_deck_save(deck, now_s, &error))
        deck->say(deck->context, error.text);
    gesture_deck_stop(deck);
    gesture_store_destroy(deck->store);
}
