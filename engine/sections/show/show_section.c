// SPDX-License-Identifier: GPL-3.0-or-later
// [show]: a script's named cues, started by hand or by one another.
#include "config/text/words.h"
#include "control/performance.h"
#include "control/timeline.h"
#include "engine/core/service.h"
#include "engine/sections/show/cue_state.h"

#include <math.h>
#include <stdlib.h>

enum { SCRIPT, GO, BACK, STOP, CUE, CUES, CURRENT, NEXT, TIME_LEFT, TROUBLE, PARAM_COUNT };

static const ParamSpec params[PARAM_COUNT] = {
    [SCRIPT] = {"file", PARAM_PATHS, .required = true, .help = "A script with cues"},
    [GO] = {"go", PARAM_ACTION, PARAM_LIVE, .help = "Starts the next cue"},
    [BACK] = {"back", PARAM_ACTION, PARAM_LIVE, .help = "Starts the cue before"},
    [STOP] = {"stop", PARAM_ACTION, PARAM_LIVE, .help = "Ends the cue, and stops the players"},
    [CUE] = {"cue", PARAM_TEXT, PARAM_LIVE, .transient = true,
             .help = "Starts the cue of this name or number. In the rig: the one to start with"},
    [CUES] = {"cues", PARAM_TEXT, PARAM_READING, .help = "The cues, separated by commas"},
    [CURRENT] = {"current", PARAM_TEXT, PARAM_READING,
                 .help = "The cue last started; empty after a stop"},
    [NEXT] = {"next", PARAM_TEXT, PARAM_READING, .help = "The cue that go starts"},
    [TIME_LEFT] = {"time_left", PARAM_NUMBER, PARAM_READING, "s",
                   .help = "Until the cue's last line or glide ends"},
    [TROUBLE] = {"error", PARAM_TEXT, PARAM_READING,
                 .help = "Why a line of this cue was refused; else empty"},
};

typedef enum { WISH_NONE, WISH_START, WISH_STOP } Wish;

typedef struct {
    Script *script;
    Performance *performance;
    TimelineRider rider;
    json_t *found; // see cue_state_capture
    uint64_t generation;
    size_t cue; // last started; 0 for the lines before the first
    bool stopped;
    Wish wish;
    double late_s;
    bool performing;   // so a write is one of its own lines
    size_t follow_ons; // in a row
} Show;

static bool find_cue(const Script *script, const char *name, size_t *cue, Error *error) {
    double number = 0;
    *cue = script_find_cue(script, name);
    if (!*cue && words_parse_number(name, &number) && number == floor(number) && number >= 1 &&
        number < (double)script->cue_count)
        *cue = (size_t)number;
    if (*cue)
        return true;
    const char *nearest = NULL;
    for (size_t i = 1; i < script->cue_count; i++)
        nearest = words_nearer(name, nearest, script->cues[i].name);
    if (words_is_near(name, nearest))
        return error_set(error, "there is no cue \"%.80s\"; did you mean \"%s\"?", name, nearest);
    return error_set(error, "there is no cue \"%.80s\"", name);
}

// The cue that a go, a back or a name leads to from `cue`.
static bool find_goal(const Script *script, size_t key, const char *name, size_t *cue,
                      Error *error) {
    if (key == CUE)
        return find_cue(script, name, cue, error);
    *cue = key == GO ? *cue + 1 : *cue > 1 ? *cue - 1 : 1;
    return *cue < script->cue_count || error_set(error, "there is no next cue");
}

static bool check_jump(const Script *script, size_t cue, const ScriptLine *line, size_t key,
                       Error *error) {
    size_t goal = cue;
    if (!find_goal(script, key, line->value, &goal, error))
        return false;
    return goal > cue || line->time_s > 0 ||
           error_set(error, "a loop needs some length; give this line a later time");
}

static bool check_jumps(const Script *script, const ParamGroup *group, Error *error) {
    for (size_t cue = 0; cue < script->cue_count; cue++)
        for (size_t i = 0; i < script->cues[cue].count; i++) {
            const ScriptLine *line = &script->cues[cue].lines[i];
            const ScriptTarget *target = &script->targets[line->target];
            if (strcmp(target->section, group->name) != 0)
                continue;
            const size_t key = (size_t)(target->spec - params);
            if ((key == GO || key == BACK || (key == CUE && line->value)) &&
                !check_jump(script, cue, line, key, error))
                return error_prefix(error, "%s:%zu: ", script->path, line->line);
        }
    return true;
}

static Script *read_script(const ParamGroup *group, const ParamTable *table, Error *error) {
    const Param *file = &group->params[SCRIPT], *first = &group->params[CUE];
    Script *script =
        file->count == 1
            ? script_read(file->paths[0], (ScriptRules){{table}, .takes_cues = true}, error)
            : error_null(error, "it takes one file");
    size_t cue = 0;
    if (!script || !check_jumps(script, group, error))
        param_write_blame(file, error);
    else if (first->text[0] && !find_cue(script, first->text, &cue, error))
        param_write_blame(first, error);
    else
        return script;
    script_release(script);
    return NULL;
}

static void report_cues(const Service *service) {
    const Script *script = ((const Show *)service->state)->script;
    char *names = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&names, &bytes);
    if (!stream)
        return;
    for (size_t i = 1; i < script->cue_count; i++)
        fprintf(stream, "%s%s", i > 1 ? ", " : "", script->cues[i].name);
    if (fclose(stream) == 0 && names)
        param_report_text(&service->group->params[CUES], names);
    free(names);
}

static void report(const Service *service) {
    const Show *show = service->state;
    const ScriptCue *cues = show->script->cues;
    Param *keys = service->group->params;
    param_report_text(&keys[CURRENT], show->stopped ? "" : cues[show->cue].name);
    param_report_text(&keys[NEXT],
                      show->cue + 1 < show->script->cue_count ? cues[show->cue + 1].name : "");
    param_report(&keys[TIME_LEFT], show->wish == WISH_START
                                       ? cues[show->cue].end_s
                                       : performance_time_left_s(show->performance));
}

// The cue starts with the next period, together with whatever else is due then.
static bool on_write(Service *service, Param *param, Error *error) {
    Show *show = service->state;
    const size_t key = (size_t)(param->spec - params);
    size_t cue = show->cue;
    if (key != STOP && !find_goal(show->script, key, param->text, &cue, error))
        return false;
    const double late_s = performance_stop(show->performance);
    show->late_s = show->performing ? late_s : 0;
    show->follow_ons = show->performing ? show->follow_ons + 1 : 0;
    show->cue = cue;
    show->stopped = key == STOP;
    show->wish = key == STOP ? WISH_STOP : WISH_START;
    report(service);
    return true;
}

static Performance *create_performance(const Service *service) {
    return performance_create(service->group->script,
                              (PerformanceSetup){service->controls, .live = service->live});
}

// A cue that is still there goes on from where it is, with its new lines.
static void follow_reload(const Service *service) {
    Show *show = service->state;
    show->generation = service->controls->generation;
    json_t *found = cue_state_capture(service->controls->table);
    json_object_update_missing(show->found, found);
    json_decref(found);
    Script *script = service->group->script;
    Performance *performance = script != show->script ? create_performance(service) : NULL;
    if (!performance)
        return;
    const size_t cue = script_find_cue(script, show->script->cues[show->cue].name);
    if (cue > 0 || show->cue == 0)
        performance_take_over(performance, cue, show->performance);
    else
        show->wish = WISH_NONE;
    performance_destroy(show->performance);
    show->performance = performance;
    show->script = script;
    show->cue = cue;
    report_cues(service);
}

static void grant_wish(const Service *service) {
    Show *show = service->state;
    const Wish wish = show->wish;
    show->wish = WISH_NONE;
    if (wish == WISH_STOP)
        cue_state_stop_players(service->controls->table);
    if (wish != WISH_START)
        return;
    if (show->cue > 0)
        cue_state_restore(show->script, show->cue, service->controls, show->found);
    param_report_text(&service->group->params[TROUBLE], "");
    performance_start(show->performance, show->cue, show->late_s);
}

static void perform(const Service *service) {
    Show *show = service->state;
    Param *trouble = &service->group->params[TROUBLE];
    Error error;
    show->performing = true;
    if (!performance_advance(show->performance, &error) && !trouble->text[0]) {
        service->controls->say("%s goes on without a line: %s", service->group->name, error.text);
        param_report_text(trouble, error.text);
    }
    show->performing = false;
}

static Motion advance(void *context) {
    const Service *service = context;
    Show *show = service->state;
    if (!show->found) // only now, as a start preset may have come after `start`
        show->found = cue_state_capture(service->controls->table);
    if (show->generation != service->controls->generation)
        follow_reload(service);
    size_t rounds = 0;
    do {
        grant_wish(service);
        perform(service);
    } while (show->wish != WISH_NONE && ++rounds < show->script->cue_count);
    report(service);
    if (show->wish == WISH_NONE && !performance_is_moving(show->performance))
        return MOTION_NONE;
    return show->follow_ons >= show->script->cue_count ? MOTION_ENDLESS : MOTION_RUNNING;
}

static bool start(Service *service, Error *error) {
    Show *show = service->state = calloc(1, sizeof *show);
    if (!show || !(show->performance = create_performance(service)))
        return error_no_memory(error);
    show->script = service->group->script; // the performance keeps it
    const char *first = service->group->params[CUE].written;
    if (first && first[0] && !find_cue(show->script, first, &show->cue, error))
        return false;
    show->wish = WISH_START;
    show->rider = (TimelineRider){advance, .context = service};
    timeline_add(service->controls->timeline, &show->rider);
    report_cues(service);
    report(service);
    return true;
}

static void stop(Service *service) {
    Show *show = service->state;
    timeline_remove(service->controls->timeline, &show->rider);
    performance_destroy(show->performance);
    json_decref(show->found);
    free(show);
}

const SectionType show_section = {
    .name = "show",
    .help = "Plays a script's named cues on the audio clock, each from the same state every time",
    .params = params,
    .param_count = PARAM_COUNT,
    .service = &(const ServiceType){.runs_offline = true,
                                    .read_script = read_script,
                                    .start = start,
                                    .stop = stop,
                                    .on_write = on_write},
};
