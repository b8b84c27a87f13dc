// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/tree.h"

#include "control/osc/pattern.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

OscAddress osc_address_of(const Param *param) {
    OscAddress address;
    snprintf(address.text, sizeof address.text, "/%s/%s", param->group->name, param->spec->name);
    return address;
}

// Several arguments for a text are the items of a list, as in /presets/recall intro 2.5.
static bool write_list(Param *param, const OscMessage *message, Error *error) {
    char text[1024];
    size_t used = 0;
    for (size_t i = 0; i < message->count && used < sizeof text; i++) {
        const Argument *item = &message->arguments[i];
        const char *comma = i ? ", " : "";
        const size_t room = sizeof text - used;
        used += (size_t)(item->text ? snprintf(text + used, room, "%s%s", comma, item->text)
                                    : snprintf(text + used, room, "%s%g", comma, item->number));
    }
    if (used >= sizeof text)
        return error_set(error, "the list is too long");
    return param_write_text(param, text, error);
}

static OscOutcome handle_param(const OscRequest *request, Param *param, const char *address) {
    const OscMessage *message = request->message;
    if (message->count == 0 && param->spec->type != PARAM_ACTION) {
        osc_answer(request, address, osc_value_of(param));
        return OSC_TAKEN;
    }
    for (size_t i = 0; i < message->count && !param_is_gain(param->spec); i++)
        if (!isfinite(message->arguments[i].number))
            return osc_outcome(error_set(request->error, "a value is not a finite number"));
    if (message->count > 1 && param->spec->type == PARAM_TEXT)
        return osc_outcome(write_list(param, message, request->error));
    return osc_outcome(param_write(param, message->arguments, message->count, request->error));
}

// A pattern that asks never fires an action, and one that sets passes over what cannot be set.
static bool is_open_to_patterns(const ParamSpec *spec, bool asking) {
    return asking ? spec->type != PARAM_ACTION : spec->access == PARAM_LIVE;
}

static OscOutcome handle_pattern(const OscRequest *request, const ParamGroup *group,
                                 const char *key_pattern) {
    OscOutcome outcome = OSC_UNKNOWN;
    for (size_t i = 0; i < group->count; i++) {
        Param *param = &group->params[i];
        if (is_open_to_patterns(param->spec, request->message->count == 0) &&
            osc_pattern_matches(key_pattern, param->spec->name))
            outcome = osc_either(outcome, handle_param(request, param, osc_address_of(param).text));
    }
    return outcome;
}

OscOutcome osc_tree_handle(const OscRequest *request) {
    const char *address = request->message->address;
    OscAddress parts;
    snprintf(parts.text, sizeof parts.text, "%s", address + 1);
    char *key = parts.text;
    const char *name = strsep(&key, "/");
    if (!key)
        return OSC_UNKNOWN;
    if (!osc_is_pattern(address)) {
        const ParamGroup *group = param_table_group(request->table, name);
        Param *param = group ? param_group_find(group, key) : NULL;
        return param ? handle_param(request, param, address) : OSC_UNKNOWN;
    }
    OscOutcome outcome = OSC_UNKNOWN;
    for (size_t i = 0; i < request->table->count; i++)
        if (osc_pattern_matches(name, request->table->groups[i]->name))
            outcome = osc_either(outcome, handle_pattern(request, request->table->groups[i], key));
    return outcome;
}
