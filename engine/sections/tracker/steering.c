// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/tracker/steering.h"

#include "control/names.h"
#include "control/osc/request.h"

// Each write makes new filters, and a resting sensor's noise is not worth that.
#define SMALLEST_STEP_DEG 0.05
#define SMALLEST_STEP_M 0.0002

Steering steering_start(double now_s) {
    return (Steering){PLACEMENT_CENTRE, {.placement = PLACEMENT_CENTRE}, .updated_s = now_s};
}

bool steering_check(const ParamTable *table, const char *names, Error *error) {
    for (Name name; names_next(&names, &name);) {
        const ParamGroup *group = names_find_group(table, &name, error);
        if (!group)
            return false;
        if (!param_group_find(group, "turn") && !param_group_find(group, "shift"))
            return error_set(error,
                             "[%s %s] cannot be turned; name a beam or another section that has a "
                             "turn",
                             group->type, group->name);
    }
    return true;
}

static void write_key(const ParamTable *table, const char *names, const char *key,
                      const double *numbers, size_t count) {
    for (Name name; names_next(&names, &name);) {
        const ParamGroup *group = param_table_group(table, name.text);
        Param *param = group ? param_group_find(group, key) : NULL;
        double in_range[4];
        for (size_t i = 0; param && i < count; i++)
            in_range[i] = osc_clamped(param, numbers[i]);
        Error error; // a section that refuses keeps its last
        if (param)
            param_write_numbers(param, in_range, count, &error);
    }
}

static double distance_m(Vector a, Vector b) {
    return vector_length(vector_subtract(a, b));
}

static void follow_turn(Steering *steering, const ParamTable *table, const char *names,
                        Quaternion target, double share) {
    Quaternion *q = &steering->smoothed.turn;
    *q = quaternion_slerp(*q, target, share);
    if (steering->written.has_turn &&
        quaternion_angle_between_deg(*q, steering->written.placement.turn) < SMALLEST_STEP_DEG)
        return;
    if (quaternion_angle_between_deg(*q, target) < 2 * SMALLEST_STEP_DEG)
        *q = target;
    write_key(table, names, "turn", (double[]){q->w, q->x, q->y, q->z}, 4);
    steering->written.placement.turn = *q;
    steering->written.has_turn = true;
}

static void follow_shift(Steering *steering, const ParamTable *table, const char *names,
                         Vector target_m, double share) {
    Vector *v = &steering->smoothed.shift_m;
    *v = vector_add(*v, vector_scale(vector_subtract(target_m, *v), share));
    if (steering->written.has_shift &&
        distance_m(*v, steering->written.placement.shift_m) < SMALLEST_STEP_M)
        return;
    if (distance_m(*v, target_m) < 2 * SMALLEST_STEP_M)
        *v = target_m;
    write_key(table, names, "shift", (double[]){v->x, v->y, v->z}, 3);
    steering->written.placement.shift_m = *v;
    steering->written.has_shift = true;
}

void steering_update(Steering *steering, const Controls *controls, const char *names,
                     const Aim *aim, double smoothing_s) {
    const double now_s = loop_now_s(controls->loop), step_s = fmax(now_s - steering->updated_s, 0);
    const double share = smoothing_s > 0 ? -expm1(-step_s / smoothing_s) : 1;
    steering->updated_s = now_s;
    if (steering->generation != controls->generation)
        steering->written.has_turn = steering->written.has_shift = false;
    steering->generation = controls->generation;
    if (aim->has_turn)
        follow_turn(steering, controls->table, names, aim->placement.turn, share);
    if (aim->has_shift)
        follow_shift(steering, controls->table, names, aim->placement.shift_m, share);
}
