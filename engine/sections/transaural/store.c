// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps what a [transaural] section has learnt: in the file that `save` writes, in the file from
// which a live rig resumes, and from one rig to the next.
#include "engine/sections/transaural/transaural.h"

#include "config/files/atomic_file.h"
#include "config/state/learnt_file.h"
#include "config/state/state_owner.h"
#include "dsp/base/log.h"

#include <stdlib.h>
#include <unistd.h>

static bool fit(const Canceller *canceller, const Learnt *learnt, Learnt *fitted, Error *error) {
    const Recipe *recipe = &canceller->tuning.recipe;
    if (learnt->responses->inputs != recipe->loudspeakers)
        return error_set(error, "it was learnt on %zu loudspeakers, and there are %zu",
                         learnt->responses->inputs, recipe->loudspeakers);
    if (canceller->method != ADAPT_OFF && canceller->method != learnt->method)
        return error_set(error, "it was learnt with adapt = %s; set that, or off",
                         adapt_method_names[learnt->method]);
    OwnPaths own;
    return own_paths_find(learnt->responses, recipe->spec.band, &recipe->own, &own, error) &&
           learnt_fit(learnt, recipe, fitted, error);
}

// A NULL fingerprint takes a file of any layout.
static bool read_learnt(const Canceller *canceller, const char *path, const uint64_t *fingerprint,
                        Learnt *fitted, Error *error) {
    Learnt learnt = {0};
    uint64_t setup;
    if (!learnt_file_read(path, &learnt, &setup, error))
        return false;
    const bool fits = fingerprint && setup != *fingerprint
                          ? error_set(error, "the plant or the layout has changed since")
                          : fit(canceller, &learnt, fitted, error);
    learnt_release(&learnt);
    return fits || error_prefix(error, "%s is not used: ", path);
}

static bool write_learnt(const Section *section, const char *path, uint64_t fingerprint,
                         Error *error) {
    const Canceller *canceller = section->state;
    return make_folders(section_state_folder(section), error) &&
           learnt_file_write(path, &canceller->learnt, fingerprint, error);
}

static void resume(const Section *section, Learnt *learnt) {
    const Canceller *canceller = section->state;
    const Store *store = &canceller->store;
    if (store->interval_s == 0 || access(store->resume_path, F_OK) != 0)
        return;
    Error error;
    if (read_learnt(canceller, store->resume_path, &store->resume_fingerprint, learnt, &error))
        notice("%s: resuming from %s", section->name, store->resume_path);
    else
        notice("%s: starting afresh: %s", section->name, error.text);
}

// Here rather than in the `take_over` hook, so that the first filters are the learnt ones already.
static bool inherit(const Section *section, Learnt *learnt) {
    const Section *previous = section_previous(section);
    Canceller *canceller = section->state, *before = previous ? previous->state : NULL;
    if (!before || before->method != canceller->method ||
        before->store.resume_fingerprint != canceller->store.resume_fingerprint)
        return false;
    Error error;
    pthread_mutex_lock(&before->learnt_lock);
    const bool inherited =
        before->learnt.responses && fit(canceller, &before->learnt, learnt, &error);
    pthread_mutex_unlock(&before->learnt_lock);
    return inherited;
}

bool store_open(Section *section, Learnt *learnt, Error *error) {
    Canceller *canceller = section->state;
    const Param *file = &section->params[KEY_LEARNT];
    const bool resumes = section->live && canceller->method != ADAPT_OFF;
    canceller->store =
        (Store){.saved_path = section_state_path(section, ".learnt.json"),
                .resume_path = section_state_path(section, ".resume.json"),
                .resume_fingerprint = fingerprint_files(canceller->setup.fingerprint, file),
                .interval_s = resumes ? section->params[KEY_AUTOSAVE].number : 0};
    if (!canceller->store.saved_path || !canceller->store.resume_path)
        return error_no_memory(error);
    if (file->count > 1)
        return param_error(file, error, "takes one file");
    canceller->store.behind = inherit(section, learnt);
    if (!learnt->responses)
        resume(section, learnt);
    return learnt->responses || !file->count ||
           read_learnt(canceller, file->paths[0], NULL, learnt, error) || param_blame(file, error);
}

static void catch_up(Section *section) {
    Canceller *canceller = section->state;
    Store *store = &canceller->store;
    Error error;
    if (!store->behind || store->interval_s == 0 || !canceller->learnt.responses)
        return;
    const bool failed_before = store->failing;
    store->since_s = 0;
    store->failing = !state_file_own(store->resume_path, &error) ||
                     !write_learnt(section, store->resume_path, store->resume_fingerprint, &error);
    store->behind = store->failing;
    if (store->failing && !failed_before)
        notice("%s: what was learnt will not outlast a restart: %s", section->name, error.text);
}

void store_keep_up(Section *section, double elapsed_s) {
    Canceller *canceller = section->state;
    canceller->store.since_s += elapsed_s;
    if (canceller->store.since_s >= canceller->store.interval_s)
        catch_up(section);
}

void store_close(Section *section) {
    Canceller *canceller = section->state;
    catch_up(section);
    free(canceller->store.saved_path);
    free(canceller->store.resume_path);
}

bool store_save(Section *section, Error *error) {
    const Canceller *canceller = section->state;
    if (!canceller->learnt.responses)
        return error_set(error, "nothing has been learnt yet, so nothing was saved");
    if (!write_learnt(section, canceller->store.saved_path, canceller->setup.fingerprint, error))
        return false;
    notice("%s: saved to %s", section->name, canceller->store.saved_path);
    return true;
}

bool store_load(Section *section, Error *error) {
    Canceller *canceller = section->state;
    Learnt learnt;
    if (!read_learnt(canceller, canceller->store.saved_path, &canceller->setup.fingerprint, &learnt,
                     error) ||
        !transaural_adopt(section, &learnt, error))
        return false;
    canceller->store.behind = true;
    notice("%s: loaded %s", section->name, canceller->store.saved_path);
    return true;
}

bool store_reset(Section *section, Error *error) {
    const Canceller *canceller = section->state;
    Error ignored; // the file is another copy's, which goes on with it
    if (!transaural_adopt(section, &(Learnt){0}, error))
        return false;
    if (canceller->store.interval_s > 0 && state_file_own(canceller->store.resume_path, &ignored))
        unlink(canceller->store.resume_path);
    return true;
}
