// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/adm.h"

#include "control/names.h"
#include "control/osc/pattern.h"
#include "dsp/base/memory.h"
#include "dsp/math/rotation.h"
#include "dsp/math/units.h"

#include <stdio.h>
#include <string.h>

typedef enum { POLAR, CARTESIAN, GAIN, MUTE, FULL_DISTANCE, NAME } Kind;

typedef struct {
    const char *name;
    Kind kind;
    size_t first, count; // among the three coordinates
} Field;

static const Field fields[] = {
    {"azim", POLAR, 0, 1},  {"elev", POLAR, 1, 1},         {"dist", POLAR, 2, 1},
    {"aed", POLAR, 0, 3},   {"x", CARTESIAN, 0, 1},        {"y", CARTESIAN, 1, 1},
    {"z", CARTESIAN, 2, 1}, {"xy", CARTESIAN, 0, 2},       {"xyz", CARTESIAN, 0, 3},
    {"gain", GAIN, 0, 1},   {"dmax", FULL_DISTANCE, 0, 1}, {"mute", MUTE, 0, 1},
    {"name", NAME, 0, 1},
};

static Param *live_param(const ParamGroup *group, const char *key) {
    Param *param = param_group_find(group, key);
    return param && param->spec->access == PARAM_LIVE ? param : NULL;
}

static bool has_position(const ParamGroup *group) {
    return live_param(group, "x") && live_param(group, "y");
}

static bool can_be_object(const ParamGroup *group) {
    return live_param(group, "gain_db") && live_param(group, "mute") &&
           (has_position(group) ||
            (live_param(group, "azimuth") && live_param(group, "elevation")));
}

// NULL for a third that the section lacks.
static Param *coordinate(const ParamGroup *group, size_t index) {
    static const char *const keys[2][3] = {{"azimuth", "elevation", "distance"}, {"x", "y", ""}};
    return live_param(group, keys[has_position(group)][index]);
}

bool adm_scene_read(AdmScene *scene, const ParamTable *table, const char *names,
                    double full_distance_m, Error *error) {
    scene->count = 0;
    for (size_t i = 0; !names[0] && i < table->count && scene->count < ADM_MAX_OBJECTS; i++)
        if (can_be_object(table->groups[i]))
            scene->objects[scene->count++] =
                (AdmObject){.group = table->groups[i], .full_distance_m = full_distance_m};
    for (Name name; names_next(&names, &name);) {
        ParamGroup *group = names_find_group(table, &name, error);
        if (!group)
            return false;
        if (!can_be_object(group))
            return error_set(error, "[%s %s] has no direction or position to set", group->type,
                             group->name);
        if (scene->count == ADM_MAX_OBJECTS)
            return error_set(error, "there can be at most %d objects", ADM_MAX_OBJECTS);
        scene->objects[scene->count++] =
            (AdmObject){.group = group, .full_distance_m = full_distance_m};
    }
    return true;
}

// ADM has x to the right and y to the front.
static void cartesian_from_polar(AdmObject *object) {
    const double *aed = object->aed;
    const Vector v = vector_scale(vector_from_angles(aed[0], aed[1]), aed[2]);
    memcpy(object->xyz, (double[]){-v.y, v.x, v.z}, sizeof object->xyz);
}

static void polar_from_cartesian(AdmObject *object) {
    const Vector v = {object->xyz[1], -object->xyz[0], object->xyz[2]};
    if (v.x != 0 || v.y != 0) // the centre has no direction: keep the last
        object->aed[0] = vector_azimuth_deg(v);
    if (vector_length(v) > 0)
        object->aed[1] = vector_elevation_deg(v);
    object->aed[2] = vector_length(v);
}

// Starts from the section's values where someone else has set them.
static void catch_up(AdmObject *object) {
    const Param *distance = coordinate(object->group, 2);
    const double now[3] = {coordinate(object->group, 0)->number,
                           coordinate(object->group, 1)->number, distance ? distance->number : 0};
    if (object->was_sent && now[0] == object->held[0] && now[1] == object->held[1] &&
        now[2] == object->held[2])
        return;
    if (has_position(object->group)) {
        object->xyz[0] = -now[1] / object->full_distance_m;
        object->xyz[1] = now[0] / object->full_distance_m;
        polar_from_cartesian(object);
    } else {
        const double share = distance ? now[2] / object->full_distance_m : 1;
        memcpy(object->aed, (double[]){now[0], now[1], share}, sizeof object->aed);
        cartesian_from_polar(object);
    }
}

static bool place(AdmObject *object, Error *error) {
    const double position_m[3] = {object->xyz[1] * object->full_distance_m,
                                  -object->xyz[0] * object->full_distance_m};
    const double polar[3] = {object->aed[0], object->aed[1],
                             object->aed[2] * object->full_distance_m};
    const double *wanted = has_position(object->group) ? position_m : polar;
    bool taken = true;
    for (size_t i = 0; i < 3 && coordinate(object->group, i); i++) {
        Param *param = coordinate(object->group, i);
        taken = taken && osc_write_clamped(param, wanted[i], error);
        object->held[i] = param->number;
    }
    object->was_sent = true;
    return taken;
}

static bool set_field(AdmObject *object, const Field *field, const OscRequest *request) {
    static const double polar_low[3] = {-180, -90, 0}, polar_high[3] = {180, 90, 1};
    double numbers[3] = {0};
    if (field->kind == NAME) // a label for displays; ours is the section's
        return true;
    const bool silences = field->kind == GAIN && request->message->arguments[0].number == -INFINITY;
    if (!silences && !osc_numbers(request, field->count, field->count, numbers))
        return false;
    switch (field->kind) {
    case GAIN:
        return osc_write_clamped(live_param(object->group, "gain_db"),
                                 db_from_gain(clamp(numbers[0], 0, 1e6)), request->error);
    case MUTE:
        return param_write_number(live_param(object->group, "mute"), numbers[0], request->error);
    case FULL_DISTANCE:
        object->full_distance_m = clamp(numbers[0], 0.01, 1000);
        return !object->was_sent || place(object, request->error);
    case POLAR:
        for (size_t i = 0, at = field->first; i < field->count && at < 3; i++, at++)
            object->aed[at] = clamp(numbers[i], polar_low[at], polar_high[at]);
        cartesian_from_polar(object);
        return place(object, request->error);
    default:
        for (size_t i = 0, at = field->first; i < field->count && at < 3; i++, at++)
            object->xyz[at] = clamp(numbers[i], -1, 1);
        polar_from_cartesian(object);
        return place(object, request->error);
    }
}

static void answer_field(const AdmObject *object, const Field *field, const OscRequest *request,
                         const char *address) {
    const double gain = gain_from_db(live_param(object->group, "gain_db")->number);
    const OscValue values[] = {
        [POLAR] = {.numbers = object->aed + field->first, .count = field->count},
        [CARTESIAN] = {.numbers = object->xyz + field->first, .count = field->count},
        [GAIN] = {.numbers = &gain, .count = 1},
        [MUTE] = osc_value_of(live_param(object->group, "mute")),
        [FULL_DISTANCE] = {.numbers = &object->full_distance_m, .count = 1},
        [NAME] = {.text = object->group->name},
    };
    osc_answer(request, address, values[field->kind]);
}

static OscOutcome handle_object(AdmObject *object, size_t number, const OscRequest *request) {
    OscOutcome outcome = OSC_UNKNOWN;
    for (const Field *field = fields; field < fields + COUNT_OF(fields); field++) {
        char address[48];
        snprintf(address, sizeof address, "/adm/obj/%zu/%s", number, field->name);
        if (!osc_pattern_matches(request->message->address, address))
            continue;
        const bool asking = request->message->count == 0;
        catch_up(object);
        if (asking)
            answer_field(object, field, request, address);
        outcome = osc_either(outcome, osc_outcome(asking || set_field(object, field, request)));
    }
    return outcome;
}

OscOutcome adm_scene_handle(AdmScene *scene, const OscRequest *request) {
    static const char prefix[] = "/adm/obj/";
    const char *address = request->message->address;
    if (strncasecmp(address, prefix, strlen(prefix)) != 0)
        return OSC_UNKNOWN;
    char numbers[OSC_MAX_ADDRESS_BYTES];
    snprintf(numbers, sizeof numbers, "%s", address + strlen(prefix));
    numbers[strcspn(numbers, "/")] = '\0';
    OscOutcome outcome = OSC_UNKNOWN;
    for (size_t i = 0; i < scene->count; i++) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i + 1);
        if (osc_pattern_matches(numbers, number))
            outcome = osc_either(outcome, handle_object(&scene->objects[i], i + 1, request));
    }
    if (outcome != OSC_UNKNOWN)
        return outcome;
    error_write(request->error,
                "the rig has %zu ADM object%s, counted from 1, with azim, elev, dist, aed, x, y, "
                "z, xy, xyz, gain, mute, dmax and name",
                scene->count, scene->count == 1 ? "" : "s");
    return OSC_REFUSED;
}
