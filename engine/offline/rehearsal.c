// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/offline/rehearsal.h"

#include "control/script.h"
#include "engine/core/section_types.h"

// Other services may write files, and have checked what they can.
static bool is_safe_to_try(const Param *param) {
    return !section_type_find(param->group->type)->service ||
           strcmp(param->group->type, "presets") == 0 ||
           (strcmp(param->group->type, "show") == 0 && strcmp(param->spec->name, "cue") == 0);
}

static bool try_script(const Script *script, const ParamTable *table, Error *error) {
    for (size_t i = 0; i < script->line_count; i++) {
        const ScriptLine *line = &script->lines[i];
        Param *param = param_table_find(table, script->targets[line->target].address, error);
        if (line->value && is_safe_to_try(param) && !param_write_text(param, line->value, error))
            return error_prefix(error, "%s:%zu: ", script->path, line->line);
    }
    return true;
}

bool rehearse(Offline *offline, const char *script_path, Error *error) {
    const ParamTable *table = offline_params(offline);
    for (size_t i = 0; i < table->count; i++)
        if (table->groups[i]->script && !try_script(table->groups[i]->script, table, error))
            return false;
    if (!script_path)
        return true;
    Script *script = script_read(script_path, (ScriptRules){.tables = {table}}, error);
    const bool good = script && try_script(script, table, error);
    script_release(script);
    return good;
}
