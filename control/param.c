// SPDX-License-Identifier: GPL-3.0-or-later
// Finding parameters, and writing to them while the rig plays.
#include "control/param.h"

#include "config/text/words.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

ParamGroup *param_table_group(const ParamTable *table, const char *name) {
    for (size_t i = 0; i < table->count; i++)
        if (strcasecmp(table->groups[i]->name, name) == 0)
            return table->groups[i];
    return NULL;
}

Param *param_group_find(const ParamGroup *group, const char *key) {
    for (size_t i = 0; i < group->count; i++)
        if (strcasecmp(group->params[i].spec->name, key) == 0)
            return &group->params[i];
    return NULL;
}

const char *param_table_nearest(const ParamTable *table, const char *name) {
    const char *nearest = NULL;
    for (size_t i = 0; i < table->count; i++)
        nearest = words_nearer(name, nearest, table->groups[i]->name);
    return nearest ? nearest : "";
}

const char *param_group_nearest(const ParamGroup *group, const char *key) {
    const char *nearest = NULL;
    for (size_t i = 0; i < group->count; i++)
        nearest = words_nearer(key, nearest, group->params[i].spec->name);
    return nearest ? nearest : "";
}

Param *param_table_find(const ParamTable *table, const char *address, Error *error) {
    const char *slash = address[0] == '/' ? strchr(address + 1, '/') : NULL;
    if (!slash)
        return error_null(error, "%.100s is not an address of the form /NAME/key", address);
    char name[256];
    snprintf(name, sizeof name, "%.*s", (int)(slash - address - 1), address + 1);
    const ParamGroup *group = param_table_group(table, name);
    Param *param = group ? param_group_find(group, slash + 1) : NULL;
    if (param)
        return param;
    if (!group)
        group = param_table_group(table, param_table_nearest(table, name));
    error_write(error, "there is no %.100s", address);
    const char *key = group ? param_group_nearest(group, slash + 1) : NULL;
    if (key && words_is_near(name, group->name) && words_is_near(slash + 1, key))
        error_write(error, "%s; did you mean /%s/%s?", error->text, group->name, key);
    return NULL;
}

static void prefix_header(const ParamGroup *group, const char *place, Error *error) {
    const bool named = strcmp(group->name, group->type) != 0;
    error_write_prefix(error, "%s: [%s%s%s] ", place ? place : group->place, group->type,
                       named ? " " : "", named ? group->name : "");
    error->names_key = true;
}

void param_write_blame(const Param *param, Error *error) {
    error_write_prefix(error, "%s: ", param->spec->name);
    prefix_header(param->group, param->place, error);
}

void group_write_blame(const ParamGroup *group, Error *error) {
    if (!error->names_key)
        prefix_header(group, NULL, error);
}

bool param_written_alike(const Param *a, const Param *b) {
    return a->written && b->written ? strcmp(a->written, b->written) == 0
                                    : a->written == b->written;
}

static void count_write(Param *param) {
    param->writes++;
    if (param->spec->access == PARAM_LIVE && param->group)
        param->group->writes++;
}

// Either `text` or `numbers`.
static bool write_value(Param *param, const char *text, const double *numbers, size_t count,
                        Error *error) {
    ParamGroup *group = param->group;
    Param before = {0};
    bool taken = false;
    error->names_key = false;
    if (param->spec->access == PARAM_READING)
        error_write(error, "it is a reading, and cannot be set");
    else if (param->spec->access == PARAM_FIXED)
        error_write(error, "it cannot change while playing; edit the rig and reload");
    else if (!param_copy_value(&before, param))
        error_write(error, "out of memory");
    else
        taken = text ? param_assign_text(param, text, error)
                     : param_assign_numbers(param, numbers, count, error);

    const bool released = param->spec->type == PARAM_ACTION && param->number == 0;
    if (taken && !released) {
        taken = !group->on_write || group->on_write(group->owner, param, error);
        if (taken)
            count_write(param);
        else
            param_copy_value(param, &before);
        if (taken && group->after_write)
            group->after_write(group->witness, param);
    }
    param_clear(&before);
    if (!taken && !error->names_key)
        error_write_prefix(error, "/%s/%s: ", group->name, param->spec->name);
    return taken;
}

bool param_write_text(Param *param, const char *text, Error *error) {
    return write_value(param, text, NULL, 0, error);
}

bool param_write_numbers(Param *param, const double *numbers, size_t count, Error *error) {
    const ParamType type = param->spec->type;
    if (type == PARAM_ACTION && count == 0)
        return write_value(param, "on", NULL, 0, error);
    if (type == PARAM_TEXT && count == 1) { // a preset called 3, from a button that sends numbers
        char text[32];
        snprintf(text, sizeof text, numbers[0] == floor(numbers[0]) ? "%.15g" : "%g", numbers[0]);
        return write_value(param, text, NULL, 0, error);
    }
    if (type == PARAM_INTEGER && count == 1) { // from a fader
        const double whole = round(numbers[0]);
        return write_value(param, NULL, &whole, 1, error);
    }
    return write_value(param, NULL, numbers, count, error);
}

bool param_write_number(Param *param, double number, Error *error) {
    return param_write_numbers(param, &number, 1, error);
}

bool param_write(Param *param, const Argument *arguments, size_t count, Error *error) {
    if (count == 1 && arguments[0].text)
        return param_write_text(param, arguments[0].text, error);
    double numbers[LIST_MAX_NUMBERS];
    for (size_t i = 0; i < count; i++) {
        if (i == LIST_MAX_NUMBERS || arguments[i].text)
            return error_set(error, "/%s/%s: it takes one text, or at most %d numbers",
                             param->group->name, param->spec->name, LIST_MAX_NUMBERS);
        numbers[i] = arguments[i].number;
    }
    return param_write_numbers(param, numbers, count, error);
}

void param_report(Param *param, double number) {
    if (isfinite(number) && number != param->number) {
        param->number = number;
        count_write(param);
    }
}

void param_report_numbers(Param *param, const double *numbers, size_t count) {
    const size_t bytes = count * sizeof *numbers;
    if (count == param->count && (count == 0 || memcmp(param->numbers, numbers, bytes) == 0))
        return;
    double *room = realloc(param->numbers, bytes + sizeof *numbers);
    if (!room)
        return;
    param->numbers = count ? memcpy(room, numbers, bytes) : room;
    param->count = count;
    count_write(param);
}

void param_report_text(Param *param, const char *text) {
    char *copy = strcmp(param->text, text) != 0 ? strdup(text) : NULL;
    if (copy) {
        free(param->text);
        param->text = copy;
        count_write(param);
    }
}

uint64_t param_table_writes(const ParamTable *table) {
    uint64_t writes = 0;
    for (size_t i = 0; i < table->count; i++)
        writes += table->groups[i]->writes;
    return writes;
}

void param_report_like(Param *param, const Param *other) {
    if (param_copy_value(param, other))
        param->writes = other->writes;
}
