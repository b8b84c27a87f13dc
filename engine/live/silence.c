// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/silence.h"

#include "dsp/base/clock.h"
#include "engine/core/engine_section.h"

#include <stdio.h>
#include <string.h>

// Sound takes a while from the inputs to the outputs, and meanwhile the clues mislead.
#define SETTLE_S 0.6
#define TURNED_DOWN_DB (-60.0)

typedef struct {
    const char *subject, *complaint;
} Reason;

static double number_of(const ParamGroup *group, const char *key, double otherwise) {
    const Param *param = param_group_find(group, key);
    return param ? param->number : otherwise;
}

// Any section that makes its own sound. A tracker plays too, but only gestures.
static bool is_player(const ParamGroup *group) {
    return param_group_find(group, "play") && param_group_find(group, "gain_db");
}

// NULL where the section lets sound through.
static const char *complaint_about(const ParamGroup *group) {
    if (number_of(group, "mute", 0) != 0)
        return " is muted";
    if (number_of(group, "gain_db", 0) <= TURNED_DOWN_DB)
        return " is turned down";
    return is_player(group) && number_of(group, "play", 1) == 0 ? " is paused" : NULL;
}

static bool outputs_sound(const Param *levels) {
    for (size_t output = 0; output < levels->count; output++)
        if (levels->numbers[output] > SILENT_DB)
            return true;
    return false;
}

static Reason find_reason(const ParamTable *table, SilenceClues clues) {
    const ParamGroup *engine = table->groups[0];
    if (outputs_sound(&engine->params[ENGINE_LEVELS]))
        return (Reason){"", clues.outputs_connected ? "" : "no output is connected"};
    if (complaint_about(engine))
        return (Reason){"the engine", complaint_about(engine)};
    Reason resting_player = {0}, shut_section = {0}, running_player = {0};
    for (size_t i = table->count - 1; i > 0; i--) { // so that the first of each kind is kept
        const ParamGroup *group = table->groups[i];
        const char *complaint = complaint_about(group);
        if (complaint)
            *(is_player(group) ? &resting_player : &shut_section) =
                (Reason){group->name, complaint};
        else if (is_player(group))
            running_player = (Reason){group->name, " plays silence"};
    }
    if (shut_section.subject && (clues.inputs_sound || running_player.subject))
        return shut_section;
    if (clues.inputs_sound)
        return (Reason){"", "no section plays the input that has sound"};
    if (running_player.subject || resting_player.subject)
        return running_player.subject ? running_player : resting_player;
    return (Reason){"", !clues.has_inputs        ? "the rig has no input and no player"
                        : clues.inputs_connected ? "nothing arrives at the inputs"
                                                 : "no input is connected"};
}

void silence_report(Silence *silence, const ParamTable *table, SilenceClues clues) {
    const Reason found = clues.playing ? find_reason(table, clues) : (Reason){"", ""};
    char reason[sizeof silence->reason];
    snprintf(reason, sizeof reason, "%.200s%s", found.subject, found.complaint);
    if (strcmp(reason, silence->reason) != 0) {
        memcpy(silence->reason, reason, sizeof reason);
        silence->since_s = clock_now_s();
    }
    param_report_text(&table->groups[0]->params[ENGINE_SILENCE],
                      clock_now_s() >= silence->since_s + SETTLE_S ? reason : "");
}
