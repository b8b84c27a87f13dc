// SPDX-License-Identifier: GPL-3.0-or-later
// [presets]: named sets of the live settings, kept on disk and recalled with a fade.
#include "config/state/preset_file.h"
#include "config/text/words.h"
#include "control/preset.h"
#include "engine/core/service.h"
#include "engine/sections/presets/shelf.h"

#include <stdlib.h>
#include <string.h>

enum { STORE, RECALL, DELETE, FADE, NAMES, CURRENT, TROUBLE, PARAM_COUNT };

#define FADE_INTERVAL_S 0.02
#define IDLE_INTERVAL_S 0.2 // a wake-up costs as much as a small convolution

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
    [TROUBLE] = {"error", PARAM_TEXT, PARAM_READING,
                 .help = "Why their file cannot be read or written; else empty"},
};

typedef struct {
    Shelf *shelf;
    char current[128];
    Error told;
    Glides fade;
    LoopEvent *timer;
    uint64_t generation;    // of the table reported to
    unsigned shelf_changes; // reported
} Presets;

// A sender over UDP may see no refusal, so trouble with the file goes to the log, once.
static void report_trouble(const Service *service) {
    Presets *state = service->state;
    const Error trouble = shelf_trouble(state->shelf);
    if (trouble.text[0] && strcmp(state->told.text, trouble.text) != 0)
        service->controls->say("presets: %s", trouble.text);
    state->told = trouble;
    param_report_text(&service->group->params[TROUBLE], trouble.text);
}

static void report(const Service *service) {
    Presets *state = service->state;
    char *names = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&names, &bytes);
    if (!stream)
        return;
    state->generation = service->controls->generation;
    state->shelf_changes = shelf_changes(state->shelf);
    Error unused;
    json_t *presets = shelf_names(state->shelf, &unused);
    for (void *at = json_object_iter(presets); at; at = json_object_iter_next(presets, at))
        fprintf(stream, "%s%s", ftell(stream) > 0 ? ", " : "", json_object_iter_key(at));
    fclose(stream);
    param_report_text(&service->group->params[NAMES], names);
    param_report_text(&service->group->params[CURRENT],
                      json_object_get(presets, state->current) ? state->current : "");
    report_trouble(service);
    json_decref(presets);
    free(names);
}

// A new reference.
static json_t *find(Shelf *shelf, json_t *names, const char *name, Error *error) {
    json_t *preset = shelf_preset(shelf, name);
    const char *nearest = NULL;
    if (preset)
        return preset;
    for (void *at = json_object_iter(names); at; at = json_object_iter_next(names, at))
        nearest = words_nearer(name, nearest, json_object_iter_key(at));
    if (words_is_near(name, nearest))
        error_write(error, "there is no preset \"%s\"; did you mean \"%s\"?", name, nearest);
    else if (nearest)
        error_write(error, "there is no preset \"%s\"", name);
    else
        error_write(error, "there is no preset \"%s\"; none has been stored yet", name);
    return NULL;
}

static bool store(const Service *service, json_t *names, const char *name, Error *error) {
    const Presets *state = service->state;
    if (!preset_name_check(name, error))
        return false;
    if (json_object_size(names) >= MAX_PRESETS && !json_object_get(names, name))
        return error_set(error, "there are %d presets already; delete one", MAX_PRESETS);
    json_t *preset = preset_capture(service->controls->table);
    const bool stored =
        preset ? shelf_put(state->shelf, name, preset, error) : error_no_memory(error);
    json_decref(preset);
    return stored;
}

static void keep_fading(const Service *service) {
    const Presets *state = service->state;
    if (state->fade.count > 0)
        loop_hasten(state->timer,
                    loop_next_multiple_s(loop_now_s(service->controls->loop), FADE_INTERVAL_S));
}

static bool recall(const Service *service, json_t *preset, const char *seconds, Error *error) {
    Presets *state = service->state;
    double fade_s = service->group->params[FADE].number;
    if (seconds &&
        (!words_parse_number(seconds, &fade_s) || fade_s < 0 || fade_s > params[FADE].maximum))
        return error_set(error, "after the name comes the fade, from 0 to %g seconds",
                         params[FADE].maximum);
    preset_recall(&state->fade, service->controls, preset, fade_s);
    keep_fading(service);
    return true;
}

static bool obey(const Service *service, json_t *names, size_t key, char *text, Error *error) {
    Presets *state = service->state;
    char *rest = text;
    const char *name = words_trim(key == RECALL ? strsep(&rest, ",") : text);
    json_t *preset = key == STORE ? NULL : find(state->shelf, names, name, error);
    const bool done = key == STORE    ? store(service, names, name, error)
                      : key == DELETE ? preset && shelf_put(state->shelf, name, json_null(), error)
                                      : preset && recall(service, preset, rest, error);
    json_decref(preset);
    if (done && key != DELETE)
        snprintf(state->current, sizeof state->current, "%s", name);
    return done;
}

static bool on_write(Service *service, Param *param, Error *error) {
    const Presets *state = service->state;
    const size_t key = (size_t)(param->spec - params);
    if (key == FADE)
        return true;
    char text[256];
    snprintf(text, sizeof text, "%s", param->text);
    shelf_refresh(state->shelf);
    json_t *names = shelf_names(state->shelf, error);
    const bool done = names && obey(service, names, key, text, error);
    json_decref(names);
    report(service);
    return done;
}

static void advance(void *context) {
    const Service *service = context;
    Presets *state = service->state;
    glides_advance(&state->fade, service->controls->table, loop_now_s(service->controls->loop));
    keep_fading(service);
    if (state->generation != service->controls->generation ||
        state->shelf_changes != shelf_changes(state->shelf))
        report(service);
}

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    (void)table;
    if (group->params[STORE].written || group->params[DELETE].written)
        return param_error(&group->params[group->params[STORE].written ? STORE : DELETE], error,
                           "it is a command for OSC, scripts and the console, not for the rig");
    return true;
}

static bool recall_first(const Service *service, const char *text, Error *error) {
    Presets *state = service->state;
    snprintf(state->current, sizeof state->current, "%s", text);
    const char *name = state->current;
    json_t *names = shelf_names(state->shelf, error);
    json_t *preset = names ? find(state->shelf, names, name, error) : NULL;
    const ParamTable *table = service->controls->table;
    json_t *gentle = preset_without_raising(table, preset);
    const bool recalled = preset && preset_check_levels(table, preset, error) &&
                          (gentle ? recall(service, gentle, "0", error) : error_no_memory(error));
    json_decref(gentle);
    json_decref(preset);
    json_decref(names);
    return recalled;
}

// The preset may be all that holds the level down. Live, the rig still starts, so that the preset
// can be stored.
static bool fall_quiet(const Service *service, Error *error) {
    if (!service->live)
        return param_blame(&service->group->params[RECALL], error);
    service->controls->say("presets: the outputs are muted, as the preset to start with cannot be "
                           "recalled: %s. /engine/mute 0 plays without it",
                           error->text);
    Param *mute = param_table_find(service->controls->table, "/engine/mute", error);
    return mute && param_write_number(mute, 1, error);
}

// A damaged file does not keep a rig from playing, unless that starts from a preset.
static bool start(Service *service, Error *error) {
    Presets *state = service->state = calloc(1, sizeof *state);
    if (!state)
        return error_no_memory(error);
    state->shelf = shelf_open(service->state_folder, service->live, error);
    if (!state->shelf)
        return false;
    state->timer = loop_every(service->controls->loop, IDLE_INTERVAL_S, advance, service);
    if (!state->timer)
        return error_no_memory(error);
    const Param *first = &service->group->params[RECALL];
    if (first->written && first->written[0] && !recall_first(service, first->written, error) &&
        !fall_quiet(service, error))
        return false;
    report(service);
    return true;
}

static void stop(Service *service) {
    Presets *state = service->state;
    loop_remove(state->timer);
    glides_clear(&state->fade);
    shelf_close(state->shelf);
    free(state);
}

static json_t *view(Service *service, const json_t *query, Error *error) {
    const char *name = json_string_value(json_object_get(query, "name"));
    Shelf *shelf = ((Presets *)service->state)->shelf;
    json_t *names = shelf_names(shelf, error);
    json_t *preset = names ? shelf_preset(shelf, name ? name : "") : NULL;
    if (names && !preset)
        error_write(error, "ask for ?name= and one of /presets/names");
    json_decref(names);
    return preset;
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
                                    .on_write = on_write,
                                    .view = view},
};
