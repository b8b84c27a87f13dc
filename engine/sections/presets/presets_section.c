// SPDX-License-Identifier: GPL-3.0-or-later
// [presets]: named sets of the live settings, kept on disk and recalled with a fade.
#include "config/state/preset_file.h"
#include "config/text/words.h"
#include "control/preset.h"
#include "engine/core/service.h"

#include <stdlib.h>
#include <string.h>

enum { STORE, RECALL, DELETE, FADE, NAMES, CURRENT, PARAM_COUNT };

#define FADE_INTERVAL_S 0.02

static const ParamSpec params[PARAM_COUNT] = {
    [STORE] = {"store", PARAM_TEXT, PARAM_LIVE, .transient = true,
               .help = "Stores the live settings under this name"},
    [RECALL] = {"recall", PARAM_TEXT, PARAM_LIVE, .transient = true,
                .help = "Fades to this preset; \"NAME, SECONDS\" sets the time. In the rig: the "
                        "one to start with"},
    [DELETE] = {"delete", PARAM_TEXT, PARAM_LIVE, .transient = true,
                .help = "Deletes the preset of this name"},
    [FADE] = {"fade", PARAM_NUMBER, PARAM_LIVE, "s", 0, 3600, "1",
              .help = "How long a recall takes"},
    [NAMES] = {"names", PARAM_TEXT, PARAM_READING, .help = "The presets, separated by commas"},
    [CURRENT] = {"current", PARAM_TEXT, PARAM_READING, .help = "The one last stored or recalled"},
};

typedef struct {
    json_t *presets; // NULL while the file is damaged
    char current[128];
    Error told;
    PresetFade fade;
    LoopEvent *timer;
    uint64_t generation; // of the table reported to
} Shelf;

static void report(const Service *service) {
    Shelf *shelf = service->state;
    char *names = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&names, &bytes);
    if (!stream)
        return;
    json_t *presets = shelf->presets;
    for (void *at = json_object_iter(presets); at; at = json_object_iter_next(presets, at))
        fprintf(stream, "%s%s", ftell(stream) > 0 ? ", " : "", json_object_iter_key(at));
    fclose(stream);
    param_report_text(&service->group->params[NAMES], names);
    param_report_text(&service->group->params[CURRENT],
                      json_object_get(presets, shelf->current) ? shelf->current : "");
    shelf->generation = service->controls->generation;
    free(names);
}

// A sender over UDP sees no refusal, so trouble with the file goes to the log, once.
static bool tell_trouble(const Service *service, Error *error) {
    Shelf *shelf = service->state;
    if (strcmp(shelf->told.text, error->text) != 0)
        service->controls->say("presets: %s", error->text);
    shelf->told = *error;
    return false;
}

// Live, the file is the truth, so an edit is never overwritten. A render changes no file.
static bool refresh(const Service *service, Error *error) {
    Shelf *shelf = service->state;
    if (shelf->presets && !service->live)
        return true;
    json_decref(shelf->presets);
    shelf->presets = preset_file_read(service->state_folder, error);
    return shelf->presets || tell_trouble(service, error);
}

static bool save(const Service *service, Error *error) {
    const Shelf *shelf = service->state;
    if (!service->live || preset_file_write(service->state_folder, shelf->presets, error))
        return true;
    Error unused;
    refresh(service, &unused);
    return tell_trouble(service, error);
}

static json_t *find(const Shelf *shelf, const char *name, Error *error) {
    json_t *presets = shelf->presets, *preset = json_object_get(presets, name);
    const char *nearest = NULL;
    if (preset)
        return preset;
    for (void *at = json_object_iter(presets); at; at = json_object_iter_next(presets, at))
        nearest = words_nearer(name, nearest, json_object_iter_key(at));
    if (nearest)
        error_write(error, "there is no preset \"%s\"; did you mean \"%s\"?", name, nearest);
    else
        error_write(error, "there is no preset \"%s\"; none has been stored yet", name);
    return NULL;
}

static bool store(const Service *service, const char *name, Error *error) {
    const Shelf *shelf = service->state;
    if (!preset_name_check(name, error))
        return false;
    if (json_object_size(shelf->presets) >= MAX_PRESETS && !json_object_get(shelf->presets, name))
        return error_set(error, "there are %d presets already; delete one", MAX_PRESETS);
    if (json_object_set_new(shelf->presets, name, preset_capture(service->controls->table)) != 0)
        return error_no_memory(error);
    return save(service, error);
}

static bool recall(const Service *service, const char *name, const char *seconds, Error *error) {
    Shelf *shelf = service->state;
    double fade_s = service->group->params[FADE].number;
    if (seconds &&
        (!words_parse_number(seconds, &fade_s) || fade_s < 0 || fade_s > params[FADE].maximum))
        return error_set(error, "after the name comes the fade, from 0 to %g seconds",
                         params[FADE].maximum);
    json_t *preset = find(shelf, name, error);
    return preset && preset_recall(&shelf->fade, service->controls, preset, fade_s, error);
}

static bool obey(const Service *service, size_t key, char *text, Error *error) {
    Shelf *shelf = service->state;
    char *rest = text;
    const char *name = words_trim(key == RECALL ? strsep(&rest, ",") : text);
    if (key == DELETE)
        return find(shelf, name, error) && json_object_del(shelf->presets, name) == 0 &&
               save(service, error);
    if (!(key == STORE ? store(service, name, error) : recall(service, name, rest, error)))
        return false;
    snprintf(shelf->current, sizeof shelf->current, "%s", name);
    return true;
}

static bool on_write(Service *service, Param *param, Error *error) {
    const size_t key = (size_t)(param->spec - params);
    if (key == FADE)
        return true;
    char text[256];
    snprintf(text, sizeof text, "%s", param->text);
    const bool done = refresh(service, error) && obey(service, key, text, error);
    report(service);
    return done;
}

static void advance(void *context) {
    const Service *service = context;
    Shelf *shelf = service->state;
    preset_fade_advance(&shelf->fade, service->controls);
    if (shelf->generation != service->controls->generation)
        report(service);
}

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    (void)table;
    if (group->params[STORE].written || group->params[DELETE].written)
        return param_error(&group->params[group->params[STORE].written ? STORE : DELETE], error,
                           "it is a command for OSC, scripts and the console, not for the rig");
    return true;
}

// A damaged file must not keep a rig from playing.
static bool start(Service *service, Error *error) {
    Shelf *shelf = service->state = calloc(1, sizeof *shelf);
    if (!shelf)
        return error_no_memory(error);
    shelf->timer = loop_every(service->controls->loop, FADE_INTERVAL_S, advance, service);
    if (!shelf->timer)
        return error_no_memory(error);
    const Param *first = &service->group->params[RECALL];
    snprintf(shelf->current, sizeof shelf->current, "%s", first->written ? first->text : "");
    Error trouble;
    if (refresh(service, &trouble) && first->written &&
        !recall(service, shelf->current, "0", &trouble))
        tell_trouble(service, &trouble);
    report(service);
    return true;
}

static void stop(Service *service) {
    Shelf *shelf = service->state;
    loop_remove(shelf->timer);
    preset_fade_clear(&shelf->fade);
    json_decref(shelf->presets);
    free(shelf);
}

const SectionType presets_section = {
    .name = "presets",
    .help = "Stores the live settings under a name, and recalls them with a fade",
    .params = params,
    .param_count = PARAM_COUNT,
    .unnamed = true,
    .implicit = true,
    .service = &(const ServiceType){.runs_offline = true,
                                    .check = check,
                                    .start = start,
                                    .stop = stop,
                                    .on_write = on_write},
};
