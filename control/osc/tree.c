// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/tree.h"

#include "config/text/words.h"
#include "control/osc/pattern.h"
#include "control/timeline.h"
#include "dsp/base/memory.h"
#include "dsp/base/sizes.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

OscAddress osc_address_of(const Param *param) {
    OscAddress address;
    snprintf(address.text, sizeof address.text, "/%s/%s", param->group->name, param->spec->name);
    return address;
}

// Several arguments for a text are the items of a list, as in /presets/recall intro 2.5.
static bool write_items(Param *param, const Argument *items, size_t count, Error *error) {
    char text[1024];
    size_t used = 0;
    for (size_t i = 0; i < count && used < sizeof text; i++) {
        const Argument *item = &items[i];
        const char *comma = i ? ", " : "";
        const size_t room = sizeof text - used;
        used += (size_t)(item->text ? snprintf(text + used, room, "%s%s", comma, item->text)
                                    : snprintf(text + used, room, "%s%.*g", comma,
                                               item->number == floor(item->number) ? 15 : 6,
                                               item->number));
    }
    if (used >= sizeof text)
        return error_set(error, "the list is too long");
    return param_write_text(param, text, error);
}

// Only its owner knows how many items a text takes, so it is offered fewer after a refusal.
static bool write_list(Param *param, const Argument *items, size_t count, Error *error) {
    bool taken = write_items(param, items, count, error);
    Error unused;
    // A wrong fade is no spare argument.
    const size_t fewest = strcmp(param->spec->name, "recall") == 0 && !items[1].text ? 2 : 1;
    for (size_t fewer = min_size(count - 1, 2); !taken && fewer >= fewest; fewer--)
        taken = write_items(param, items, fewer, &unused);
    return taken;
}

// Apps add a touch state, a time or a name after the value.
static size_t count_without_spares(const Param *param, const OscMessage *message) {
    static const struct {
        const char *name;
        size_t count;
    } fixed_lists[] = {{"turn", 4}, {"quaternion", 4}, {"ypr", 3}, {"mounting", 3}};
    size_t count = message->count;
    if (param->spec->type == PARAM_TEXT)
        return count;
    if (param->spec->type != PARAM_NUMBERS)
        return min_size(count, 1);
    for (size_t i = 0; i < COUNT_OF(fixed_lists); i++)
        if (strcmp(param->spec->name, fixed_lists[i].name) == 0)
            count = min_size(count, fixed_lists[i].count);
    while (count > 1 && message->arguments[count - 1].text && !message->arguments[0].text)
        count--;
    return count;
}

static bool asks_for_glide(const Param *param, const OscMessage *message) {
    return param->spec->type != PARAM_TEXT && message->count > 1 && message->arguments[1].text &&
           strcasecmp(message->arguments[1].text, "over") == 0;
}

// /voice/azimuth 90 "over" 4
static bool start_glide(const OscRequest *request, Param *param, const char *address) {
    const Argument *given = request->message->arguments;
    Timeline *timeline = request->timeline;
    Error *error = request->error;
    if (!timeline)
        return error_set(error, "%s: nothing plays here, so nothing can glide", address);
    double goal = 0, duration_s = request->message->count > 2 ? given[2].number : -1;
    if (request->message->count > 2 && given[2].text &&
        !words_parse_number(given[2].text, &duration_s))
        duration_s = -1;
    return (glide_check(param->spec, duration_s, error) &&
            glide_read_goal(param->spec, given[0], &goal, error) &&
            glides_add(&timeline->glides, param, goal, timeline->now_s, duration_s, error)) ||
           error_prefix(error, "%s: ", address);
}

static OscOutcome handle_param(const OscRequest *request, Param *param, const char *address) {
    const OscMessage *message = request->message;
    if (message->count == 0 && param->spec->type != PARAM_ACTION) {
        osc_answer(request, address, osc_value_of(param));
        return OSC_TAKEN;
    }
    if (asks_for_glide(param, message))
        return osc_outcome(start_glide(request, param, address));
    const size_t count = count_without_spares(param, message);
    if (param->spec->type == PARAM_TEXT && !isfinite(message->arguments[0].number))
        return osc_outcome(error_set(request->error, "a value is not a finite number"));
    if (count > 1 && param->spec->type == PARAM_TEXT)
        return osc_outcome(write_list(param, message->arguments, count, request->error));
    return osc_outcome(param_write(param, message->arguments, count, request->error));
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

Param *osc_tree_find(const ParamTable *table, const char *address) {
    OscAddress parts;
    snprintf(parts.text, sizeof parts.text, "%s", address + 1);
    char *key = parts.text;
    const ParamGroup *group = param_table_group(table, strsep(&key, "/"));
    return group && key ? param_group_find(group, key) : NULL;
}

OscOutcome osc_tree_handle(const OscRequest *request) {
    const char *address = request->message->address;
    if (!osc_is_pattern(address)) {
        Param *param = osc_tree_find(request->table, address);
        return param ? handle_param(request, param, address) : OSC_UNKNOWN;
    }
    OscAddress parts;
    snprintf(parts.text, sizeof parts.text, "%s", address + 1);
    char *key = parts.text;
    const char *name = strsep(&key, "/");
    if (!key)
        return OSC_UNKNOWN;
    OscOutcome outcome = OSC_UNKNOWN;
    for (size_t i = 0; i < request->table->count; i++)
        if (osc_pattern_matches(name, request->table->groups[i]->name))
            outcome = osc_either(outcome, handle_pattern(request, request->table->groups[i], key));
    return outcome;
}
