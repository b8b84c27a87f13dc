// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/saved_values.h"

#include "config/state/live_file.h"
#include "config/state/state_owner.h"
#include "control/restoration.h"
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "dsp/base/thread.h"
#include "engine/core/engine_section.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SAVE_INTERVAL_S 0.5
#define LONGEST_STEP_S 0.25 // of a rising level, however late the call
#define CLOSING_PATIENCE_S 2.0

// The disk thread's while `busy`; else the control thread's.
typedef struct {
    char wanted_path[PATH_MAX], path[PATH_MAX];
    json_t *values; // to be in the file
    json_t *found;  // in it, when it became ours
    bool owned, foreign, up_to_date, rival_told, failure_told;
} DiskWork;

struct SavedValues {
    char *client_name;
    Restoration restoration;
    double tended_s, next_save_s;
    Thread thread;
    atomic_bool busy;
    DiskWork work;
};

static void take_over_file(DiskWork *work) {
    const LiveFileKind kind = live_file_read(work->path, &work->found);
    work->foreign = kind == LIVE_FILE_FOREIGN;
    if (work->foreign)
        notice("%s is damaged, or from a later release; it is left alone, and live settings will "
               "not be saved until it is removed",
               work->path);
    else if (kind == LIVE_FILE_STALE)
        notice("%s could not be kept up to date, so its live settings are not restored",
               work->path);
}

static void write_file(DiskWork *work) {
    Error error;
    work->up_to_date = live_file_write(work->path, work->values, &error);
    if (!work->up_to_date && !work->failure_told)
        notice("live settings will not outlast a crash for now: %s. [engine] state names another "
               "folder",
               error.text);
    else if (work->up_to_date && work->failure_told && json_object_size(work->values) > 0)
        notice("live settings are saved again");
    work->failure_told = !work->up_to_date;
}

static void work_on_file(DiskWork *work) {
    Error error;
    if (strcmp(work->path, work->wanted_path) != 0) { // a reload has named another folder
        if (work->owned && !work->foreign)
            live_file_write(work->path, NULL, &error);
        memcpy(work->path, work->wanted_path, sizeof work->path);
        work->owned = false;
    }
    const bool was_owned = work->owned;
    work->owned = state_file_own(work->path, &error);
    if (!work->owned && !work->rival_told)
        notice("%s, so this one's live settings are neither restored nor saved meanwhile",
               error.text);
    work->rival_told = !work->owned;
    if (work->owned && !was_owned) {
        take_over_file(work);
    } else if (work->owned) {
        json_t *unwanted = NULL;
        work->foreign = work->foreign && live_file_read(work->path, &unwanted) == LIVE_FILE_FOREIGN;
        json_decref(unwanted);
        if (!work->foreign)
            write_file(work);
    }
}

static void run_disk_thread(void *context) {
    SavedValues *saved = context;
    work_on_file(&saved->work);
    saved->busy = false;
}

static void start_disk_thread(SavedValues *saved, void (*run)(void *context)) {
    saved->busy = true;
    saved->thread = (Thread){"hedron-state", run, .context = saved};
    Error unused;
    if (!thread_start(&saved->thread, &unused))
        saved->busy = false;
}

static void name_file(SavedValues *saved, const Settings *settings) {
    DiskWork *work = &saved->work;
    snprintf(work->wanted_path, sizeof work->wanted_path, "%s/%s.live.json", settings->state_folder,
             saved->client_name);
    work->up_to_date &= strcmp(work->path, work->wanted_path) == 0;
}

static bool is_playing(const Settings *settings) {
    return strcmp(settings->table.groups[0]->params[ENGINE_STATUS].text, "playing") == 0;
}

// A copy that has stood by takes up the settings of the one that crashed, unless it plays already.
static void restore_found(SavedValues *saved, const Settings *settings) {
    DiskWork *work = &saved->work;
    if (work->found && !is_playing(settings)) {
        const size_t count = restoration_begin(&saved->restoration, &settings->table, work->found);
        if (count > 0)
            notice("the last run did not stop in order; restored %zu of its live settings from %s",
                   count, work->path);
        if (saved->restoration.count > 0)
            notice("what was louder than the rig as written returns over %g s", RESTORATION_RISE_S);
    }
    json_decref(work->found);
    work->found = NULL;
}

SavedValues *saved_values_open(Settings *settings, const char *client_name) {
    SavedValues *saved = calloc(1, sizeof *saved);
    if (!saved || !(saved->client_name = strdup(client_name))) {
        free(saved);
        return NULL;
    }
    for (char *at = saved->client_name; (at = strchr(at, '/'));)
        *at = '_';
    name_file(saved, settings);
    work_on_file(&saved->work);
    restore_found(saved, settings);
    return saved;
}

static void raise_levels(SavedValues *saved, const Settings *settings, double now_s) {
    const bool playing = is_playing(settings);
    if (playing && saved->tended_s > 0)
        restoration_advance(&saved->restoration, &settings->table,
                            fmin(now_s - saved->tended_s, LONGEST_STEP_S));
    saved->tended_s = playing ? now_s : 0;
}

void saved_values_tend(SavedValues *saved, const Settings *settings) {
    if (!saved)
        return;
    const double now_s = clock_now_s();
    raise_levels(saved, settings, now_s);
    if (saved->busy)
        return;
    thread_join(&saved->thread);
    restore_found(saved, settings);
    if (now_s < saved->next_save_s)
        return;
    saved->next_save_s = now_s + SAVE_INTERVAL_S;
    DiskWork *work = &saved->work;
    json_t *values = restoration_capture(&saved->restoration, &settings->table);
    if (!values)
        return;
    work->up_to_date &= json_equal(values, work->values) != 0;
    json_decref(work->values);
    work->values = values;
    name_file(saved, settings);
    if (!work->up_to_date)
        start_disk_thread(saved, run_disk_thread);
}

static void leave(void *context) {
    (void)context;
    state_files_release();
}

static void remove_and_leave(void *context) {
    const DiskWork *work = &((SavedValues *)context)->work;
    Error error;
    if (work->owned && !work->foreign && state_file_own(work->path, &error) &&
        !live_file_write(work->path, NULL, &error))
        notice("%s; its live settings will not be restored", error.text);
    state_files_release();
}

void saved_values_close(SavedValues *saved, bool orderly) {
    if (!saved)
        return;
    bool answers = thread_join_within(&saved->thread, CLOSING_PATIENCE_S);
    if (answers) {
        start_disk_thread(saved, orderly ? remove_and_leave : leave);
        answers = thread_join_within(&saved->thread, CLOSING_PATIENCE_S);
    }
    if (!answers) { // the thread keeps what it uses
        notice("the disk of the state folder does not answer; live settings may be left there");
        return;
    }
    restoration_clear(&saved->restoration);
    json_decref(saved->work.values);
    json_decref(saved->work.found);
    free(saved->client_name);
    free(saved);
}
