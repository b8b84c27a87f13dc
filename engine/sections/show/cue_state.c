// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/show/cue_state.h"

#include "control/names.h"
#include "control/osc/tree.h"
#include "control/timeline.h"
#include "engine/core/section_types.h"

#include <stdlib.h>

json_t *cue_state_capture(const ParamTable *table) {
    json_t *found = json_object();
    for (size_t i = 0; found && i < table->count; i++)
        for (size_t k = 0; k < table->groups[i]->count; k++) {
            const Param *param = &table->groups[i]->params[k];
            char *text = param->spec->access == PARAM_LIVE ? param_format(param) : NULL;
            if (text)
                json_object_set_new(found, osc_address_of(param).text, json_string(text));
            free(text);
        }
    return found;
}

static bool is_kept(const ScriptCue *cue, const ParamGroup *group) {
    const char *names = cue->kept ? cue->kept : "";
    for (Name name; names_next(&names, &name);)
        if (strcasecmp(name.text, group->name) == 0)
            return true;
    return false;
}

static bool is_player(const ParamGroup *group) {
    return strcmp(group->type, "player") == 0;
}

static bool leads_itself(const ParamGroup *group) {
    return is_player(group) && param_group_find(group, "transport")->number == 0;
}

// `script` has no say in a key whose index is its target_count.
static size_t target_of(const Script *script, const char *address) {
    size_t target = 0;
    while (target < script->target_count && strcmp(script->targets[target].address, address) != 0)
        target++;
    return target;
}

static const char *last_value(const Script *script, size_t cue_count, size_t target) {
    for (size_t cue = cue_count; target < script->target_count && cue-- > 0;)
        for (size_t i = script->cues[cue].count; i-- > 0;) {
            const ScriptLine *line = &script->cues[cue].lines[i];
            if (line->target == target && line->value)
                return line->value;
        }
    return NULL;
}

// A preset that the rig starts in overrules its keys.
static const char *rigs_value(const ParamTable *table, const Param *param, json_t *found) {
    const Param *preset = osc_tree_find(table, "/presets/recall");
    if (param->written && !(preset->written && preset->written[0]))
        return param->written;
    return json_string_value(json_object_get(found, osc_address_of(param).text));
}

// NULL if it is to stay as it is.
static const char *wanted_value(const Script *script, size_t cue, const ParamTable *table,
                                const Param *param, json_t *found) {
    const ParamSpec *spec = param->spec;
    if (spec->access != PARAM_LIVE)
        return NULL;
    const size_t target = target_of(script, osc_address_of(param).text);
    const bool is_play = is_player(param->group) && strcmp(spec->name, "play") == 0;
    const bool restored = target < script->target_count
                              ? is_play || script_target_is_state(&script->targets[target])
                              : section_type_find(param->group->type)->create && !spec->transient &&
                                    spec->type != PARAM_ACTION && spec != &gain_spec &&
                                    spec != &mute_spec;
    if (!restored)
        return NULL;
    const char *left = last_value(script, is_play ? 1 : cue, target);
    return left ? left : rigs_value(table, param, found);
}

static bool put_back(Param *param, const char *value, Error *error) {
    Param wanted;
    bool taken =
        param_init(&wanted, param->spec, NULL, error) && param_assign_text(&wanted, value, error);
    glide_interrupt(param);
    // A player that has ended shows it only at its next poll.
    if (taken && (param_differs(param, &wanted) ||
                  (!strcmp(param->spec->name, "play") && wanted.number != 0)))
        taken = param_write_text(param, value, error);
    param_clear(&wanted);
    return taken;
}

static void rewind_player(const ParamGroup *group, const Timeline *timeline) {
    Param *track = param_group_find(group, "track"), *seek = param_group_find(group, "seek");
    PlayerPlace place;
    if (!track->written && !seek->written &&
        timeline->find_player(timeline->host, group->name, &place) && place.time_s == 0)
        return;
    Error unused; // the rig's own values
    param_write_text(track, track->written ? track->written : "1", &unused);
    if (seek->written)
        param_write_text(seek, seek->written, &unused);
}

// False if a key refused its value.
static bool restore_group(const Script *script, size_t cue, const ParamTable *table,
                          const ParamGroup *group, json_t *found, Error *error) {
    bool whole = true;
    for (Param *param = group->params; param < group->params + group->count; param++) {
        const char *value = wanted_value(script, cue, table, param, found);
        whole &= !value || put_back(param, value, error);
    }
    return whole;
}

void cue_state_restore(const Script *script, size_t cue, const Controls *controls, json_t *found) {
    const ParamTable *table = controls->table;
    for (size_t i = 0; i < table->count; i++) {
        const ParamGroup *group = table->groups[i];
        if (is_kept(&script->cues[cue], group))
            continue;
        if (leads_itself(group))
            rewind_player(group, controls->timeline);
        Error error;
        bool whole = false;
        for (int round = 0; !whole && round < 2; round++) // one key may have to wait for another
            whole = restore_group(script, cue, table, group, found, &error);
        if (!whole)
            controls->say("cue %s starts from another state: %s", script->cues[cue].name,
                          error.text);
    }
}

void cue_state_stop_players(const ParamTable *table) {
    Error unused;
    for (size_t i = 0; i < table->count; i++)
        if (leads_itself(table->groups[i]))
            param_write(param_group_find(table->groups[i], "stop"), NULL, 0, &unused);
}
