// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/apps.h"

#include "control/osc/pattern.h"
#include "hw/axes.h"
#include "hw/tracker_format.h"

#include <stdio.h>
#include <string.h>

enum { MAX_LISTENERS = 64 };

static bool is_tracker(const ParamGroup *group) {
    return group && strcmp(group->type, "tracker") == 0;
}

bool tracker_has_device(const ParamGroup *tracker) {
    return param_group_find(tracker, "port")->text[0] ||
           param_group_find(tracker, "midi_in")->text[0] ||
           param_group_find(tracker, "format")->number == TRACKER_OPENTRACK;
}

ParamGroup *osc_apps_tracker(const ParamTable *table, const char *tracker_name) {
    for (size_t i = 0; i < table->count; i++) {
        ParamGroup *group = table->groups[i];
        if (is_tracker(group) && (tracker_name[0] ? strcasecmp(group->name, tracker_name) == 0
                                                  : !tracker_has_device(group)))
            return group;
    }
    return NULL;
}

// A second phone names its own tracker, as its GyrOSC tag or its ZIG SIM device name.
static ParamGroup *tracker_named_in(const ParamTable *table, const char *address) {
    char name[OSC_MAX_ADDRESS_BYTES];
    snprintf(name, sizeof name, "%s", address);
    *strrchr(name, '/') = '\0';
    const char *slash = strrchr(name, '/');
    ParamGroup *group = slash ? param_table_group(table, slash + 1) : NULL;
    return is_tracker(group) ? group : NULL;
}

// The parameters that a message sets.
typedef struct {
    size_t count;
    Param *at[MAX_LISTENERS];
} Targets;

static Targets one_target(Param *param) {
    return (Targets){param != NULL, {param}};
}

// A section with a `shift` has a listener.
static Targets listeners(const ParamTable *table, const char *key) {
    Targets targets = {0};
    for (size_t i = 0; i < table->count && targets.count < MAX_LISTENERS; i++)
        if (param_group_find(table->groups[i], "shift") && param_group_find(table->groups[i], key))
            targets.at[targets.count++] = param_group_find(table->groups[i], key);
    return targets;
}

// With no tracker at all, there is no doubt what is meant by a lone section that turns, or by
// ADM-OSC's listener.
static Targets turns_without_tracker(const ParamTable *table, const Dialect *dialect) {
    Param *found = NULL;
    size_t count = 0;
    for (size_t i = 0; i < table->count; i++) {
        Param *turn = param_group_find(table->groups[i], "turn");
        if (is_tracker(table->groups[i]))
            return one_target(NULL);
        found = turn ? turn : found;
        count += turn != NULL;
    }
    if (count > 1 && osc_dialect_is_adm_listener(dialect))
        return listeners(table, "turn");
    return one_target(count == 1 ? found : NULL);
}

static bool write_all(const Targets *targets, const double *numbers, size_t count, Error *error) {
    bool taken = true;
    for (size_t i = 0; i < targets->count; i++)
        taken &= param_write_numbers(targets->at[i], numbers, count, error);
    return taken;
}

static bool answer_three(const OscRequest *request, const double numbers[3]) {
    osc_answer(request, request->message->address, (OscValue){.numbers = numbers, .count = 3});
    return true;
}

static bool answer_listener(const OscRequest *request, const Param *target) {
    const Attitude last = quaternion_attitude(
        target->count == 4 ? quaternion_normalise(quaternion_from_wxyz(target->numbers))
                           : QUATERNION_IDENTITY);
    return answer_three(request, (double[]){last.yaw_deg, last.pitch_deg, last.roll_deg});
}

// The targets take w x y z.
static bool steer(OscApps *apps, const OscRequest *request, const Dialect *dialect,
                  const Targets *targets) {
    if (targets->count == 0)
        return error_set(request->error, "no tracker takes it; add a [tracker NAME] with no port, "
                                         "and steers = the beam's name");
    if (osc_dialect_is_adm_listener(dialect) && request->message->count == 0)
        return answer_listener(request, targets->at[0]);
    Quaternion q;
    return osc_dialect_read(apps, request, dialect, &q) &&
           write_all(targets, (double[]){q.w, q.x, q.y, q.z}, 4, request->error);
}

// The listener is in the objects' space: x to the right and y to the front, from -1 to 1.
static bool move_listener(const OscApps *apps, const OscRequest *request) {
    const ParamGroup *tracker = osc_apps_tracker(request->table, apps->tracker_name);
    const ParamGroup *osc = param_table_group(request->table, "osc");
    const Param *distance = osc ? param_group_find(osc, "object_distance") : NULL;
    const double full_m = distance ? distance->number : 1;
    const Targets targets =
        tracker ? one_target(param_group_find(tracker, "xyz")) : listeners(request->table, "shift");
    if (targets.count == 0)
        return error_set(request->error,
                         "the rig has no listener to move; [transaural] and [room] have one");
    if (request->message->count == 0) {
        const double *last_m = targets.at[0]->count == 3 ? targets.at[0]->numbers : (double[3]){0};
        return answer_three(
            request, (double[]){-last_m[1] / full_m, last_m[0] / full_m, last_m[2] / full_m});
    }
    double n[3];
    if (!osc_numbers(request, 3, 3, n))
        return false;
    for (size_t i = 0; i < 3; i++)
        n[i] = full_m * clamp(n[i], -1, 1);
    double shift_m[3] = {n[1], -n[0], n[2]};
    for (size_t i = 0; i < 3; i++)
        for (size_t target = 0; target < targets.count; target++)
            shift_m[i] = osc_clamped(targets.at[target], shift_m[i]);
    return write_all(&targets, shift_m, 3, request->error);
}

OscOutcome osc_apps_handle(OscApps *apps, const OscRequest *request) {
    const char *address = request->message->address;
    if (osc_pattern_matches("/adm/lis/xyz", address))
        return osc_outcome(move_listener(apps, request));
    const ParamGroup *named = tracker_named_in(request->table, address);
    const Dialect *dialect = osc_dialect_find(address, named != NULL);
    if (!dialect)
        return OSC_UNKNOWN;
    const ParamGroup *tracker =
        named ? named : osc_apps_tracker(request->table, apps->tracker_name);
    const Targets targets = tracker ? one_target(param_group_find(tracker, "quaternion"))
                                    : turns_without_tracker(request->table, dialect);
    return osc_outcome(steer(apps, request, dialect, &targets));
}
