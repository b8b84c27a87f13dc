// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/restoration.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define OPENING_DB 60.0 // how far below its level a section starts that the rig has silent

typedef struct {
    char text[256];
} Address;

// Holds an address rather than a pointer, so that it outlasts a reload.
struct RisingGain {
    Address address;
    double from_db, to_db, written_db;
    uint32_t writes;
};

static Address address_of(const Param *param) {
    Address address;
    snprintf(address.text, sizeof address.text, "/%s/%s", param->group->name, param->spec->name);
    return address;
}

static bool is_kept(const Param *param) {
    const ParamSpec *spec = param->spec;
    return spec->access == PARAM_LIVE && spec->type != PARAM_ACTION && !spec->transient;
}

static bool restore_value(Param *param, json_t *values) {
    const json_t *entry = json_object_get(values, address_of(param).text);
    const char *value = json_string_value(json_object_get(entry, "value"));
    const Param then = {.written = (char *)json_string_value(json_object_get(entry, "rig"))};
    const bool overridden = param->place && strcmp(param->place, "--set") == 0;
    Error unused;
    return value && is_kept(param) && !overridden && param_written_alike(param, &then) &&
           param_write_text(param, value, &unused);
}

static bool is_silenced(const ParamGroup *group) {
    const Param *mute = param_group_find(group, "mute"), *play = param_group_find(group, "play");
    return (mute && mute->number != 0) || (play && play->number == 0);
}

static void write_gain(RisingGain *rising, Param *gain, double gain_db) {
    Error unused;
    param_write_number(gain, gain_db, &unused);
    rising->written_db = gain->number;
    rising->writes = gain->writes;
}

// The audio thread sees only the outcome, as nothing is committed in between.
static size_t restore_group(Restoration *restoration, const ParamGroup *group, json_t *values) {
    Param *gain = param_group_find(group, "gain_db");
    const double rig_db = gain ? gain->number : 0;
    const bool was_silenced = is_silenced(group);
    size_t restored = 0;
    for (size_t i = 0; i < group->count; i++)
        restored += restore_value(&group->params[i], values);
    if (!gain || gain->spec->access != PARAM_LIVE)
        return restored;
    const double from_db =
        fmin(rig_db, gain->number) - (was_silenced && !is_silenced(group) ? OPENING_DB : 0);
    if (from_db < gain->number) {
        RisingGain *rising = &restoration->gains[restoration->count++];
        *rising = (RisingGain){address_of(gain), .from_db = fmax(from_db, gain->spec->minimum),
                               .to_db = gain->number};
        write_gain(rising, gain, rising->from_db);
    }
    return restored;
}

size_t restoration_begin(Restoration *restoration, const ParamTable *table, json_t *values) {
    restoration_clear(restoration);
    restoration->gains = calloc(table->count + 1, sizeof *restoration->gains);
    size_t restored = 0;
    for (size_t i = 0; restoration->gains && i < table->count; i++)
        restored += restore_group(restoration, table->groups[i], values);
    return restored;
}

// NULL once someone else has set it.
static Param *find_gain(const RisingGain *rising, const ParamTable *table) {
    Error unused;
    Param *gain = param_table_find(table, rising->address.text, &unused);
    return gain && gain->number == rising->written_db && gain->writes == rising->writes ? gain
                                                                                        : NULL;
}

void restoration_advance(Restoration *restoration, const ParamTable *table, double played_s) {
    restoration->played_s += played_s;
    const double share_left = fmax(1 - restoration->played_s / RESTORATION_RISE_S, 0);
    size_t kept = 0;
    for (size_t i = 0; i < restoration->count; i++) {
        RisingGain *rising = &restoration->gains[i];
        Param *gain = find_gain(rising, table);
        if (gain)
            write_gain(rising, gain,
                       rising->to_db - share_left * (rising->to_db - rising->from_db));
        if (gain && share_left > 0)
            restoration->gains[kept++] = *rising;
    }
    restoration->count = kept;
}

void restoration_clear(Restoration *restoration) {
    free(restoration->gains);
    *restoration = (Restoration){0};
}

static void add_value(json_t *values, const Param *param) {
    char *value = param_format(param);
    json_object_set_new(values, address_of(param).text,
                        json_pack("{ss ss?}", "value", value, "rig", param->written));
    free(value);
}

json_t *restoration_capture(const Restoration *restoration, const ParamTable *table) {
    json_t *values = json_object();
    for (size_t i = 0; i < table->count; i++)
        for (size_t k = 0; k < table->groups[i]->count; k++)
            if (is_kept(&table->groups[i]->params[k]) && table->groups[i]->params[k].writes > 0)
                add_value(values, &table->groups[i]->params[k]);
    for (size_t i = 0; i < restoration->count; i++) {
        const Param *gain = find_gain(&restoration->gains[i], table);
        if (gain) {
            Param risen = *gain;
            risen.number = restoration->gains[i].to_db;
            add_value(values, &risen);
        }
    }
    return values;
}
