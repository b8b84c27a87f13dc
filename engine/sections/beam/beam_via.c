// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/beam/beam_via.h"

#include "dsp/math/units.h"
#include "engine/core/rig.h"
#include "engine/sections/room/room.h"
#include "engine/sections/room/room_keys.h"

#include <strings.h>

typedef struct {
    const Section *room;
    Vector size_m, array_m, listener_m;
} Scene;

// Where a room has no ears, its first microphone is the listener.
static bool read_scene(const Section *room, const Section *array, Scene *scene) {
    const ParamGroup *keys = room->params->group;
    if (strcmp(room->type->name, "room") != 0 ||
        strcasecmp(param_group_find(keys, "array")->text, array->name) != 0)
        return false;
    const Param *position = param_group_find(keys, "array_position");
    scene->room = room;
    scene->size_m = room_keys_point(param_group_find(keys, "size"), 3, 0);
    scene->array_m =
        position->count ? room_keys_point(position, 3, 0) : vector_scale(scene->size_m, 0.5);
    Vector offset_m;
    scene->listener_m = room_listener_from_array(room, &offset_m)
                            ? vector_add(scene->array_m, offset_m)
                            : room_keys_point(param_group_find(keys, "microphones"), 3, 0);
    return true;
}

static bool find_scene(const Section *beam, Scene *scene) {
    for (size_t i = 0; i < rig_section_count(beam->rig); i++)
        if (read_scene(rig_section(beam->rig, i), beam->array, scene))
            return true;
    return false;
}

static Vector mirror_image_m(const Scene *scene, int wall) {
    const double size_m[] = {scene->size_m.x, scene->size_m.y, scene->size_m.z};
    double image_m[] = {scene->listener_m.x, scene->listener_m.y, scene->listener_m.z};
    const int axis = wall / 2, is_far = wall % 2;
    image_m[axis] = 2 * is_far * size_m[axis] - image_m[axis];
    return (Vector){image_m[0], image_m[1], image_m[2]};
}

bool via_check(const Section *section, Error *error) {
    Scene scene;
    return !via_is_on(section->params) || find_scene(section, &scene) ||
           error_set(error,
                     "the walls are not known; add a [room] with array = %s, or set via = none",
                     section->array->name);
}

// Into a reading of azimuth and the one of elevation after it.
static void report_direction(Param *angles, Vector way) {
    param_report(&angles[0], vector_azimuth_deg(way));
    param_report(&angles[1], vector_elevation_deg(way));
}

void via_report_aim(Section *section) {
    Param *params = section->params;
    Scene scene;
    if (!via_is_on(params) || !find_scene(section, &scene)) {
        section->follows = NULL;
        steered_report_aim(section);
        return;
    }
    section->follows = scene.room;
    const Vector image_m = mirror_image_m(&scene, (int)params[BEAM_VIA].number - 1);
    report_direction(&params[STEERED_AIM_AZIMUTH], vector_subtract(image_m, scene.array_m));
    report_direction(&params[BEAM_DIRECT_AZIMUTH],
                     vector_subtract(scene.listener_m, scene.array_m));
}

bool via_redirect(const Param *params, const Radiation *radiation, BeamDesign *design,
                  Error *why_no_null) {
    design->frame = quaternion_from_attitude((Attitude){params[STEERED_AIM_AZIMUTH].number,
                                                        params[STEERED_AIM_ELEVATION].number,
                                                        params[STEERED_ROLL].number});
    if (pattern_is_fixed(design->pattern))
        design->pattern = PATTERN_MV;
    const Vector direct =
        quaternion_rotate(quaternion_inverse(design->frame),
                          vector_from_angles(params[BEAM_DIRECT_AZIMUTH].number,
                                             params[BEAM_DIRECT_ELEVATION].number));
    const double apart_deg = degrees_from_radians(acos(clamp(direct.x, -1, 1)));
    if (apart_deg < NEAREST_NULL_DEG)
        return error_set(why_no_null, "that is only %.0f degrees from the way to the wall",
                         apart_deg);
    if (design->null_count < MAX_NULLS) {
        design->nulls[design->null_count++] = direct;
        if (beam_check_nulls(design, radiation, why_no_null))
            return true;
        design->null_count--;
    }
    return error_set(why_no_null, "its pattern cannot make that null and still reach the wall");
}
