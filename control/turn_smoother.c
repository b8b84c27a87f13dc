// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/turn_smoother.h"

#include "control/names.h"

#include <math.h>

// Each write makes new filters, and a resting sensor's noise is not worth that.
#define SMALLEST_STEP_DEG 0.05

TurnSmoother turn_smoother_start(double now_s) {
    return (TurnSmoother){QUATERNION_IDENTITY, QUATERNION_IDENTITY, .updated_s = now_s};
}

bool turn_smoother_check(const ParamTable *table, const char *names, Error *error) {
    for (Name name; names_next(&names, &name);) {
        const ParamGroup *group = names_find_group(table, &name, error);
        if (!group)
            return false;
        if (!param_group_find(group, "turn"))
            return error_set(error,
                             "[%s %s] cannot be turned; name a beam or another section that has a "
                             "turn",
                             group->type, group->name);
    }
    return true;
}

static void write_turn(const ParamTable *table, const char *names, Quaternion q) {
    for (Name name; names_next(&names, &name);) {
        const ParamGroup *group = param_table_group(table, name.text);
        Param *turn = group ? param_group_find(group, "turn") : NULL;
        Error error; // a section that refuses a turn keeps its last
        if (turn)
            param_write_numbers(turn, (double[]){q.w, q.x, q.y, q.z}, 4, &error);
    }
}

void turn_smoother_update(TurnSmoother *smoother, const Controls *controls, const char *names,
                          Quaternion target, double smoothing_s) {
    const double now_s = loop_now_s(controls->loop), step_s = fmax(now_s - smoother->updated_s, 0);
    smoother->updated_s = now_s;
    smoother->turn = quaternion_slerp(smoother->turn, target,
                                      smoothing_s > 0 ? -expm1(-step_s / smoothing_s) : 1);
    if (smoother->has_written && smoother->generation == controls->generation &&
        quaternion_angle_between_deg(smoother->turn, smoother->written) < SMALLEST_STEP_DEG)
        return;
    if (quaternion_angle_between_deg(smoother->turn, target) < 2 * SMALLEST_STEP_DEG)
        smoother->turn = target;
    write_turn(controls->table, names, smoother->turn);
    smoother->written = smoother->turn;
    smoother->has_written = true;
    smoother->generation = controls->generation;
}
