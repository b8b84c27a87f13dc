// Keeps what a [transaural] section has learnt: in the file that `save` writes, in the file from
// which a live rig resumes, and from one rig to the next.
#include "engine/processors/transaural/pair.h"

#include "config/atomic_file.h"
#include "config/lesson_file.h"
#include "config/notice.h"

#include <stdlib.h>
#include <unistd.h>

static bool fit(const Pair *pair, const Lesson *lesson, Lesson *fitted, Error *error) {
    const Recipe *recipe = &pair->tuning.recipe;
    if (lesson->responses->inputs != recipe->loudspeakers)
        return error_set(error, "it was learnt on %zu loudspeakers, and there are %zu",
                         lesson->responses->inputs, recipe->loudspeakers);
    if (pair->method != ADAPT_OFF && pair->method != lesson->method)
        return error_set(error, "it was learnt with adapt = %s; set that, or off",
                         adapt_method_names[lesson->method]);
    OwnPaths own;
    return own_paths_find(lesson->responses, recipe->spec.band, &recipe->own, &own, error) &&
           lesson_fit(lesson, recipe, fitted, error);
}

// A NULL fingerprint takes a file of any layout.
static bool read_lesson(const Pair *pair, const char *path, const uint64_t *fingerprint,
                        Lesson *fitted, Error *error) {
    Lesson lesson = {0};
    uint64_t layout;
    if (!lesson_file_read(path, &lesson, &layout, error))
        return false;
    const bool fits = fingerprint && layout != *fingerprint
                          ? error_set(error, "the plant or the layout has changed since")
                          : fit(pair, &lesson, fitted, error);
    lesson_release(&lesson);
    return fits || error_prefix(error, "%s is not used: ", path);
}

static bool write_lesson(const Section *section, const char *path, uint64_t fingerprint,
                         Error *error) {
    const Pair *pair = section->state;
    return make_folders(section_state_folder(section), error) &&
           lesson_file_write(path, &pair->lesson, fingerprint, error);
}

static void resume(const Section *section, Lesson *lesson) {
    const Pair *pair = section->state;
    const Store *store = &pair->store;
    if (store->interval_s == 0 || access(store->resume_path, F_OK) != 0)
        return;
    Error error;
    if (read_lesson(pair, store->resume_path, &store->resume_fingerprint, lesson, &error))
        notice("%s: resuming from %s", section->name, store->resume_path);
    else
        notice("%s: starting afresh: %s", section->name, error.text);
}

// Here rather than in the `inherit` hook, so that the first filters are the learnt ones already.
static bool inherit(const Section *section, Lesson *lesson) {
    const Section *previous = section_previous(section);
    Pair *pair = section->state, *before = previous ? previous->state : NULL;
    if (!before || before->method != pair->method ||
        before->store.resume_fingerprint != pair->store.resume_fingerprint)
        return false;
    Error error;
    pthread_mutex_lock(&before->lesson_lock);
    const bool inherited = before->lesson.responses && fit(pair, &before->lesson, lesson, &error);
    pthread_mutex_unlock(&before->lesson_lock);
    return inherited;
}

bool store_open(Section *section, Lesson *lesson, Error *error) {
    Pair *pair = section->state;
    const Param *learnt = &section->params[KEY_LEARNT];
    const bool resumes = section->live && pair->method != ADAPT_OFF;
    pair->store = (Store){.saved_path = section_state_path(section, ".learnt.json"),
                          .resume_path = section_state_path(section, ".resume.json"),
                          .resume_fingerprint = fingerprint_files(pair->layout.fingerprint, learnt),
                          .interval_s = resumes ? section->params[KEY_AUTOSAVE].number : 0};
    if (!pair->store.saved_path || !pair->store.resume_path)
        return error_no_memory(error);
    if (learnt->count > 1)
        return param_error(learnt, error, "takes one file");
    pair->store.behind = inherit(section, lesson);
    if (!lesson->responses)
        resume(section, lesson);
    return lesson->responses || !learnt->count ||
           read_lesson(pair, learnt->paths[0], NULL, lesson, error) || param_blame(learnt, error);
}

static void catch_up(Section *section) {
    Pair *pair = section->state;
    Store *store = &pair->store;
    Error error;
    if (!store->behind || store->interval_s == 0 || !pair->lesson.responses)
        return;
    const bool failed_before = store->failing;
    store->since_s = 0;
    store->failing = !write_lesson(section, store->resume_path, store->resume_fingerprint, &error);
    store->behind = store->failing;
    if (store->failing && !failed_before)
        notice("%s: what was learnt will not outlast a restart: %s", section->name, error.text);
}

void store_keep_up(Section *section, double elapsed_s) {
    Pair *pair = section->state;
    pair->store.since_s += elapsed_s;
    if (pair->store.since_s >= pair->store.interval_s)
        catch_up(section);
}

void store_close(Section *section) {
    Pair *pair = section->state;
    catch_up(section);
    free(pair->store.saved_path);
    free(pair->store.resume_path);
}

bool store_save(Section *section, Error *error) {
    const Pair *pair = section->state;
    if (!pair->lesson.responses)
        return error_set(error, "nothing has been learnt yet, so nothing was saved");
    if (!write_lesson(section, pair->store.saved_path, pair->layout.fingerprint, error))
        return false;
    notice("%s: saved to %s", section->name, pair->store.saved_path);
    return true;
}

bool store_load(Section *section, Error *error) {
    Pair *pair = section->state;
    Lesson lesson;
    if (!read_lesson(pair, pair->store.saved_path, &pair->layout.fingerprint, &lesson, error) ||
        !pair_adopt(section, &lesson, error))
        return false;
    pair->store.behind = true;
    notice("%s: loaded %s", section->name, pair->store.saved_path);
    return true;
}

bool store_reset(Section *section, Error *error) {
    const Pair *pair = section->state;
    if (!pair_adopt(section, &(Lesson){0}, error))
        return false;
    if (pair->store.interval_s > 0)
        unlink(pair->store.resume_path);
    return true;
}
