// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/carry.h"

#include "engine/core/engine_section.h"
#include "engine/core/section_types.h"

#include <stdlib.h>

static ParamGroup *counterpart(const Settings *settings, const ParamGroup *group) {
    ParamGroup *found = param_table_group(&settings->table, group->name);
    return found && found->type == group->type ? found : NULL;
}

void carry_live_values(Settings *to, const Settings *from) {
    for (size_t i = 0; i < to->table.count; i++) {
        ParamGroup *group = to->table.groups[i];
        const ParamGroup *source = counterpart(from, group);
        for (size_t k = 0; source && k < group->count; k++) {
            Param *param = &group->params[k];
            const Param *newer = &source->params[k];
            if (param->spec->access == PARAM_LIVE && newer->writes > 0 &&
                param_written_alike(param, newer) && param_copy_value(param, newer)) {
                param->writes = newer->writes;
                group->writes++;
            }
        }
    }
}

uint32_t *carry_count_writes(const Settings *settings) {
    const ParamTable *table = &settings->table;
    size_t total = 1;
    for (size_t i = 0; i < table->count; i++)
        total += table->groups[i]->count;
    uint32_t *counts = calloc(total, sizeof *counts), *count = counts;
    for (size_t i = 0; counts && i < table->count; i++)
        for (size_t k = 0; k < table->groups[i]->count; k++)
            *count++ = table->groups[i]->params[k].writes;
    return counts;
}

// A service has seen the write already, as it outlasts the settings. A transient value is a
// command, such as a seek, that must not be obeyed twice.
static void write_like(Param *param, const Param *other) {
    ParamGroup *group = param->group;
    const bool tells =
        group->on_write && !param->spec->transient && !section_type_find(group->type)->service;
    Param before = {0};
    Error unused;
    if (param_copy_value(&before, param) && param_copy_value(param, other)) {
        if (!tells || group->on_write(group->owner, param, &unused)) {
            param->writes++;
            group->writes++;
        } else {
            param_copy_value(param, &before);
        }
    }
    param_clear(&before);
}

void carry_later_writes(Settings *to, const Settings *from, uint32_t *counts) {
    for (size_t i = 0; i < from->table.count; i++) {
        const ParamGroup *source = from->table.groups[i];
        for (size_t k = 0; k < source->count; k++, counts++) {
            const Param *param = &source->params[k];
            if (param->writes == *counts || param->spec->access != PARAM_LIVE ||
                param->spec->type == PARAM_ACTION)
                continue;
            *counts = param->writes;
            ParamGroup *group = counterpart(to, source);
            if (group)
                write_like(&group->params[k], param);
        }
    }
}

static void carry_if_quieter(const ParamGroup *to, const ParamGroup *from, const char *key,
                             double towards_silence) {
    Param *param = param_group_find(to, key);
    const Param *other = param_group_find(from, key);
    if (param && other && param->spec->access == PARAM_LIVE &&
        towards_silence * other->number > towards_silence * param->number)
        write_like(param, other);
}

void carry_quieter_levels(Settings *to, const Settings *from) {
    for (size_t i = 0; i < to->table.count; i++) {
        const ParamGroup *group = to->table.groups[i], *source = counterpart(from, group);
        if (source) {
            carry_if_quieter(group, source, "mute", 1);
            carry_if_quieter(group, source, "gain_db", -1);
        }
    }
}

void carry_engine_readings(Settings *to, const Settings *from) {
    for (size_t i = 0; i < ENGINE_PARAM_COUNT; i++)
        if (engine_params(to)[i].spec->access == PARAM_READING)
            param_report_like(&engine_params(to)[i], &engine_params(from)[i]);
}
