// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/presets/shelf.h"

#include "config/state/preset_file.h"
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "dsp/base/thread.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define ANSWER_PATIENCE_S 0.015
#define ANSWER_SHARE 0.2 // of the control thread's time, at most, however many messages come
#define LOOK_INTERVAL_S 1.0
#define CLOSING_PATIENCE_S 3.0

struct Shelf {
    char *folder;
    Thread thread;
    double wait_again_s;  // control thread
    PresetFileStamp seen; // disk thread
    atomic_uint changes;

    pthread_mutex_t lock; // guards the rest, and is never held while asking the disk
    pthread_cond_t stirred;
    json_t *filed;   // as in the file, and never changed in place; NULL while that is damaged
    json_t *pending; // changes that the file lacks
    Error trouble;
    unsigned rounds_asked, rounds_done;
    bool closing;
};

// A copy, or NULL without memory. It is deep, so that no two threads count references to one value.
static json_t *with_changes(json_t *presets, json_t *changes) {
    json_t *changed = json_deep_copy(presets), *preset = NULL;
    const char *name = NULL;
    json_object_foreach(changes, name, preset) {
        if (json_is_null(preset)) {
            json_object_del(changed, name);
        } else if (json_object_set_new(changed, name, json_deep_copy(preset)) != 0) {
            json_decref(changed);
            return NULL;
        }
    }
    return changed;
}

// Takes over `filed`. `written` are the changes that it has gained.
static void publish(Shelf *shelf, json_t *filed, json_t *written, const Error *trouble) {
    pthread_mutex_lock(&shelf->lock);
    json_t *older = shelf->filed, *preset = NULL;
    const char *name = NULL;
    shelf->filed = filed;
    shelf->trouble = *trouble;
    json_object_foreach(written, name, preset) {
        if (json_equal(json_object_get(shelf->pending, name), preset))
            json_object_del(shelf->pending, name);
    }
    shelf->changes++;
    pthread_mutex_unlock(&shelf->lock);
    json_decref(older);
}

static void read_if_changed(Shelf *shelf) {
    if (!preset_file_has_changed(shelf->folder, &shelf->seen) && shelf->filed)
        return;
    Error trouble;
    json_t *filed = preset_file_read(shelf->folder, &trouble);
    publish(shelf, filed, NULL, filed ? &(Error){0} : &trouble);
}

static void write_changes(Shelf *shelf, json_t *changes) {
    const int turn = preset_file_take_turn(shelf->folder);
    read_if_changed(shelf);
    if (shelf->filed) {
        Error trouble;
        json_t *changed = with_changes(shelf->filed, changes);
        if (changed ? preset_file_write(shelf->folder, changed, &trouble)
                    : error_no_memory(&trouble))
            publish(shelf, json_incref(changed), changes, &(Error){0});
        else
            publish(shelf, json_incref(shelf->filed), NULL, &trouble);
        json_decref(changed);
    }
    preset_file_end_turn(turn);
}

// With the lock held. False once the deadline has passed.
static bool await(Shelf *shelf, const struct timespec *deadline) {
    return pthread_cond_timedwait(&shelf->stirred, &shelf->lock, deadline) == 0;
}

static void run(void *context) {
    Shelf *shelf = context;
    pthread_mutex_lock(&shelf->lock);
    for (bool last = false; !last;) {
        const struct timespec next_look = clock_from_now(CLOCK_MONOTONIC, LOOK_INTERVAL_S);
        while (!shelf->closing && shelf->rounds_done == shelf->rounds_asked &&
               await(shelf, &next_look)) {
        }
        last = shelf->closing;
        const unsigned round = shelf->rounds_asked;
        json_t *changes = json_deep_copy(shelf->pending);
        pthread_mutex_unlock(&shelf->lock);
        if (json_object_size(changes) > 0)
            write_changes(shelf, changes);
        else if (!last)
            read_if_changed(shelf);
        json_decref(changes);
        pthread_mutex_lock(&shelf->lock);
        shelf->rounds_done = round;
        pthread_cond_broadcast(&shelf->stirred);
    }
    pthread_mutex_unlock(&shelf->lock);
}

// With the lock held. True if the disk thread has been through a whole round since.
static bool ask_for_round(Shelf *shelf) {
    if (!shelf->thread.running)
        return false;
    const double began_s = clock_now_s();
    const bool worth_waiting =
        shelf->rounds_done == shelf->rounds_asked && began_s >= shelf->wait_again_s;
    shelf->rounds_asked++;
    pthread_cond_broadcast(&shelf->stirred);
    if (!worth_waiting)
        return false;
    const struct timespec deadline = clock_from_now(CLOCK_MONOTONIC, ANSWER_PATIENCE_S);
    while (shelf->rounds_done != shelf->rounds_asked && await(shelf, &deadline)) {
    }
    // What is left of the patience stays for the next call, so a refresh and a put both get to
    // wait.
    const double now_s = clock_now_s(), credit_s = ANSWER_PATIENCE_S / ANSWER_SHARE / 2;
    shelf->wait_again_s =
        fmax(shelf->wait_again_s, began_s - credit_s) + (now_s - began_s) / ANSWER_SHARE;
    return shelf->rounds_done == shelf->rounds_asked;
}

Shelf *shelf_open(const char *folder, bool live, Error *error) {
    Shelf *shelf = calloc(1, sizeof *shelf);
    if (!shelf)
        return error_null(error, "out of memory");
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&shelf->stirred, &monotonic);
    pthread_mutex_init(&shelf->lock, NULL);
    shelf->folder = strdup(folder);
    shelf->pending = json_object();
    shelf->thread = (Thread){"hedron-presets", run, .context = shelf};
    if ((shelf->folder && shelf->pending) || error_no_memory(error)) {
        read_if_changed(shelf);
        if (!live || thread_start(&shelf->thread, error))
            return shelf;
    }
    shelf_close(shelf);
    return NULL;
}

void shelf_close(Shelf *shelf) {
    if (!shelf)
        return;
    const bool live = shelf->thread.running;
    pthread_mutex_lock(&shelf->lock);
    shelf->closing = true;
    pthread_cond_broadcast(&shelf->stirred);
    pthread_mutex_unlock(&shelf->lock);
    if (!thread_join_within(&shelf->thread, CLOSING_PATIENCE_S)) { // it keeps what it uses
        notice("presets: the disk of %s does not answer", shelf->folder);
        return;
    }
    if (live && json_object_size(shelf->pending) > 0)
        notice("presets: the last changes are lost: %s", shelf->trouble.text);
    json_decref(shelf->filed);
    json_decref(shelf->pending);
    free(shelf->folder);
    free(shelf);
}

void shelf_refresh(Shelf *shelf) {
    pthread_mutex_lock(&shelf->lock);
    ask_for_round(shelf);
    pthread_mutex_unlock(&shelf->lock);
}

bool shelf_put(Shelf *shelf, const char *name, json_t *preset, Error *error) {
    pthread_mutex_lock(&shelf->lock);
    json_t *earlier = json_incref(json_object_get(shelf->pending, name));
    bool taken = json_object_set_new(shelf->pending, name, json_deep_copy(preset)) == 0 ||
                 error_no_memory(error);
    if (taken && ask_for_round(shelf) && json_object_get(shelf->pending, name)) {
        if (earlier)
            json_object_set(shelf->pending, name, earlier);
        else
            json_object_del(shelf->pending, name);
        taken = error_set(error, "%s", shelf->trouble.text);
    }
    json_decref(earlier);
    shelf->changes++;
    pthread_mutex_unlock(&shelf->lock);
    return taken;
}

static bool add_names(json_t *names, json_t *presets) {
    const char *name = NULL;
    json_t *preset = NULL;
    json_object_foreach(presets, name, preset) {
        if (json_is_null(preset))
            json_object_del(names, name);
        else if (json_object_set_new(names, name, json_true()) != 0)
            return false;
    }
    return true;
}

json_t *shelf_names(Shelf *shelf, Error *error) {
    json_t *names = json_object();
    pthread_mutex_lock(&shelf->lock);
    const bool listed =
        shelf->filed && names && add_names(names, shelf->filed) && add_names(names, shelf->pending);
    if (!listed)
        error_write(error, "%s", shelf->filed ? "out of memory" : shelf->trouble.text);
    pthread_mutex_unlock(&shelf->lock);
    if (!listed)
        json_decref(names);
    return listed ? names : NULL;
}

json_t *shelf_preset(Shelf *shelf, const char *name) {
    pthread_mutex_lock(&shelf->lock);
    const json_t *change = json_object_get(shelf->pending, name);
    const json_t *newest = change ? change : json_object_get(shelf->filed, name);
    json_t *preset = json_is_null(newest) ? NULL : json_deep_copy(newest);
    pthread_mutex_unlock(&shelf->lock);
    return preset;
}

Error shelf_trouble(Shelf *shelf) {
    pthread_mutex_lock(&shelf->lock);
    const Error trouble = shelf->trouble;
    pthread_mutex_unlock(&shelf->lock);
    return trouble;
}

unsigned shelf_changes(const Shelf *shelf) {
    return shelf->changes;
}
