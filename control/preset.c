// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/preset.h"

#include "control/lists.h"
#include "control/param_value.h"
#include "dsp/math/units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ADDRESS_BYTES = 256 };

static bool is_setting(const Param *param) {
    const ParamSpec *spec = param->spec;
    const char *type = param->group->type;
    return spec->access == PARAM_LIVE && !spec->transient && spec->type != PARAM_ACTION &&
           strcmp(type, "presets") != 0 &&
           (strcmp(type, "engine") != 0 || strcmp(spec->name, "mute") != 0);
}

static json_t *json_of(const Param *param) {
    switch (param->spec->type) {
    case PARAM_TEXT:
        return json_string(param->text);
    case PARAM_CHOICE:
        return json_string(param->spec->choices[(size_t)param->number]);
    case PARAM_SWITCH:
        return json_boolean(param->number != 0);
    case PARAM_NUMBERS: {
        json_t *list = json_array();
        for (size_t i = 0; i < param->count; i++)
            json_array_append_new(list, json_real(param->numbers[i]));
        return list;
    }
    default:
        return json_real(param->number);
    }
}

json_t *preset_capture(const ParamTable *table) {
    json_t *preset = json_object();
    for (size_t i = 0; preset && i < table->count; i++) {
        const ParamGroup *group = table->groups[i];
        for (const Param *param = group->params; param < group->params + group->count; param++) {
            char address[ADDRESS_BYTES];
            snprintf(address, sizeof address, "/%s/%s", group->name, param->spec->name);
            if (is_setting(param))
                json_object_set_new(preset, address, json_of(param));
        }
    }
    return preset;
}

static bool assign_json(Param *param, const json_t *value, Error *error) {
    if (json_is_string(value))
        return param_assign_text(param, json_string_value(value), error);
    double numbers[LIST_MAX_NUMBERS];
    const size_t count = json_is_array(value) ? json_array_size(value) : 1;
    for (size_t i = 0; i < count; i++) {
        const json_t *item = json_is_array(value) ? json_array_get(value, i) : value;
        if (i == LIST_MAX_NUMBERS || !(json_is_number(item) || json_is_boolean(item)))
            return error_set(error, "it is no number, text or list of numbers");
        numbers[i] = json_is_number(item) ? json_number_value(item) : json_is_true(item);
    }
    return param_assign_numbers(param, numbers, count, error);
}

static bool is_level(const Param *param) {
    return param && (param_is_gain(param->spec) || strcmp(param->spec->name, "mute") == 0);
}

bool preset_check_levels(const ParamTable *table, json_t *preset, Error *error) {
    for (void *at = json_object_iter(preset); at; at = json_object_iter_next(preset, at)) {
        const char *address = json_object_iter_key(at);
        const Param *param = param_table_find(table, address, error);
        if (!is_level(param))
            continue;
        Param trial;
        const bool readable = param_init(&trial, param->spec, NULL, error) &&
                              assign_json(&trial, json_object_iter_value(at), error);
        param_clear(&trial);
        if (!readable)
            return error_prefix(error, "%s: ", address);
    }
    return true;
}

static bool would_raise(const Param *level, const json_t *value) {
    Param wanted;
    Error unused;
    const bool raises = !param_init(&wanted, level->spec, NULL, &unused) ||
                        !assign_json(&wanted, value, &unused) ||
                        (param_is_gain(level->spec) ? wanted.number > level->number
                                                    : wanted.number < level->number);
    param_clear(&wanted);
    return raises;
}

json_t *preset_without_raising(const ParamTable *table, json_t *preset) {
    json_t *copy = json_copy(preset);
    for (void *at = json_object_iter(preset); at; at = json_object_iter_next(preset, at)) {
        Error unused;
        const Param *param = param_table_find(table, json_object_iter_key(at), &unused);
        if (is_level(param) &&
            (param->writes > 0 || (param->place && !strcmp(param->place, "--set"))) &&
            would_raise(param, json_object_iter_value(at)))
            json_object_del(copy, json_object_iter_key(at));
    }
    return copy;
}

static bool glides(const Param *wanted) {
    const ParamSpec *spec = wanted->spec;
    return spec->type == PARAM_NUMBER || spec->type == PARAM_ANGLE ||
           (strcmp(spec->name, "mute") == 0 && wanted->number != 0);
}

typedef struct {
    Glides *glides;
    double start_s, duration_s;
} Fade;

static bool move_toward(const Fade *fade, Param *param, const Param *wanted, Error *error) {
    if (fade->duration_s > 0 && glides(wanted))
        return glides_add(fade->glides, param, wanted->number, fade->start_s, fade->duration_s,
                          error);
    if (param->spec->type == PARAM_TEXT)
        return param_write_text(param, wanted->text, error);
    if (param->spec->type == PARAM_NUMBERS)
        return param_write_numbers(param, wanted->numbers, wanted->count, error);
    return param_write_number(param, wanted->number, error);
}

static bool recall_one(const Fade *fade, const ParamTable *table, const char *address,
                       const json_t *value, Error *error) {
    Param *param = param_table_find(table, address, error);
    if (!param)
        return false;
    if (!is_setting(param))
        return error_set(error, "%s is no setting", address);
    Param wanted;
    bool taken =
        param_init(&wanted, param->spec, NULL, error) && assign_json(&wanted, value, error);
    if (!taken)
        error_write_prefix(error, "%s: ", address);
    else if (param_differs(param, &wanted))
        taken = move_toward(fade, param, &wanted, error);
    param_clear(&wanted);
    return taken;
}

void preset_recall(Glides *fade, const Controls *controls, json_t *preset, double duration_s) {
    glides_clear(fade);
    const Fade plan = {fade, loop_now_s(controls->loop), duration_s};
    size_t passed_over = 0;
    Error why;
    for (void *at = json_object_iter(preset); at; at = json_object_iter_next(preset, at)) {
        Error failure;
        if (!recall_one(&plan, controls->table, json_object_iter_key(at),
                        json_object_iter_value(at), &failure) &&
            passed_over++ == 0)
            why = failure;
    }
    if (passed_over > 0)
        controls->say("presets: passed over %zu value%s that the rig does not take. The first: %s",
                      passed_over, passed_over == 1 ? "" : "s", why.text);
}
