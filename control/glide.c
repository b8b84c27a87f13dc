// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/glide.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct AddressedGlide {
    char address[256];
    Glide glide;
};

bool glide_check(const ParamSpec *spec, double duration_s, Error *error) {
    if (spec->access != PARAM_LIVE || spec->transient ||
        (spec->type != PARAM_NUMBER && spec->type != PARAM_ANGLE && spec->type != PARAM_INTEGER))
        return error_set(error, "it cannot glide; only a live setting that is one number can");
    return (duration_s >= 0 && duration_s <= GLIDE_LONGEST_S) ||
           error_set(error, "after \"over\" comes a time from 0 to %g seconds", GLIDE_LONGEST_S);
}

bool glide_read_goal(const ParamSpec *spec, Argument value, double *goal, Error *error) {
    ParamSpec unwrapped = *spec;
    if (spec->type == PARAM_ANGLE) {
        unwrapped.type = PARAM_NUMBER;
        unwrapped.minimum = unwrapped.maximum = 0;
    }
    Param trial = {.spec = &unwrapped};
    const bool read = value.text ? param_assign_text(&trial, value.text, error)
                                 : param_assign_numbers(&trial, &value.number, 1, error);
    *goal = trial.number;
    return read;
}

Glide glide_plan(const ParamSpec *spec, double from, double to, double start_s, double duration_s) {
    double change = spec->type == PARAM_SWITCH ? 0 : to - from;
    if (spec->type == PARAM_ANGLE && fabs(to) <= 180)
        change = remainder(change, 360);
    return (Glide){from, change, to, .start_s = start_s, .duration_s = duration_s};
}

static bool has_arrived(const Glide *glide, double now_s) {
    return glide->duration_s == 0 || now_s >= glide->start_s + glide->duration_s - 1e-9;
}

double glide_value(const Glide *glide, double now_s) {
    if (has_arrived(glide, now_s))
        return glide->to;
    return glide->from + glide->change * fmax(now_s - glide->start_s, 0) / glide->duration_s;
}

void glide_interrupt(Param *param) {
    static uint64_t newest_serial;
    param->glide_serial = ++newest_serial;
}

void glide_begin(Glide *glide, Param *param) {
    glide_interrupt(param);
    glide->serial = param->glide_serial;
    glide->written = param->number;
}

bool glide_step(Glide *glide, Param *param, double now_s) {
    if (param->number != glide->written || param->glide_serial > glide->serial)
        return false;
    double number = glide_value(glide, now_s);
    if (param->spec->type == PARAM_ANGLE)
        number = remainder(number, 360);
    else if (param->spec->type == PARAM_INTEGER)
        number = round(number);
    Error unused; // a value on the way may be refused where the last is not
    if (number != param->number)
        param_write_number(param, number, &unused);
    glide->written = param->number;
    return !has_arrived(glide, now_s);
}

bool glides_add(Glides *glides, Param *param, double to, double start_s, double duration_s,
                Error *error) {
    AddressedGlide added = {.glide =
                                glide_plan(param->spec, param->number, to, start_s, duration_s)};
    snprintf(added.address, sizeof added.address, "/%s/%s", param->group->name, param->spec->name);
    size_t at = 0;
    while (at < glides->count && strcmp(glides->items[at].address, added.address) != 0)
        at++;
    if (at == glides->count) {
        AddressedGlide *items = reallocarray(glides->items, at + 1, sizeof *items);
        if (!items)
            return error_no_memory(error);
        *glides = (Glides){at + 1, items};
    }
    glide_begin(&added.glide, param);
    glides->items[at] = added;
    return true;
}

void glides_advance(Glides *glides, const ParamTable *table, double now_s) {
    size_t kept = 0;
    for (size_t i = 0; i < glides->count; i++) {
        Error unused;
        Param *param = param_table_find(table, glides->items[i].address, &unused);
        if (param && glide_step(&glides->items[i].glide, param, now_s))
            glides->items[kept++] = glides->items[i];
    }
    glides->count = kept;
}

void glides_clear(Glides *glides) {
    free(glides->items);
    *glides = (Glides){0};
}
