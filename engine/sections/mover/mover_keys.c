// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/mover/mover_keys.h"

#include "engine/sections/room/room_keys.h"

#include <stdlib.h>
#include <string.h>

#define FARTHEST_M 1000

const ParamSpec mover_params[MOVER_KEY_COUNT] = {
    [MOVER_INPUT] = {"input", PARAM_INTEGER, .minimum = 1, .maximum = MAX_CHANNELS, .initial = "1",
                     .takes_sections = true, .help = "The input with the source's signal"},
    [MOVER_OUTPUTS] = {"outputs", PARAM_CHANNELS,
                       .help = "One output for each microphone; by default from 1 on"},
    [MOVER_X] = {"x", PARAM_NUMBER, PARAM_LIVE, "m", -FARTHEST_M, FARTHEST_M,
                 .help = "The source's place; setting it leaves the track"},
    [MOVER_Y] = {"y", PARAM_NUMBER, PARAM_LIVE, "m", -FARTHEST_M, FARTHEST_M,
                 .help = "The source's place; setting it leaves the track"},
    [MOVER_TRACK] = {"track", PARAM_PATHS,
                     .help = "A table of seconds, x, y for the source to follow"},
    [MOVER_SCENE] = {"scene", PARAM_PATHS,
                     .help = "A file from `hedron encode`, which gives the track, the room and the "
                             "switching where the rig does not"},
    [MOVER_SOURCE] = {"source", PARAM_INTEGER, .minimum = 1, .maximum = SCENE_MAX_SOURCES,
                      .initial = "1", .help = "Which of the scene's sources this is"},
    [MOVER_FOLLOW] = {"follow", PARAM_SWITCH, PARAM_LIVE, .initial = "on",
                      .help = "Follows the track, if there is one, in place of x and y"},
    [MOVER_LOOP] = {"loop", PARAM_SWITCH, PARAM_LIVE, .help = "Starts the track again at its end"},
    [MOVER_REWIND] = {"rewind", PARAM_ACTION, PARAM_LIVE, .help = "Goes back to the track's start"},
    [MOVER_POSITION] = {"position", PARAM_NUMBERS, PARAM_READING, "m",
                        .help = "Where the source is now, as x y"},
    [MOVER_POSITION_RATE] = {"position_rate", PARAM_NUMBER, .unit = "Hz",
                             .minimum = MIN_POSITION_RATE_HZ, .maximum = MAX_POSITION_RATE_HZ,
                             .initial = "120", .help = "How often the position is taken up"},
    [MOVER_CROSSFADE] = {"crossfade", PARAM_NUMBER, .unit = "s", .minimum = 0.0001, .maximum = 1,
                         .initial = "0.004", .help = "The fade from one position to the next"},
    [MOVER_SIZE] = {"size", PARAM_NUMBERS, .unit = "m", .minimum = SCENE_MIN_SIZE_M,
                    .maximum = SCENE_MAX_SIZE_M, .initial = "20 16",
                    .help = "The modelled room's extent along x and y, from a corner"},
    [MOVER_REFLECTION] = {"reflection", PARAM_NUMBERS, .minimum = -1, .maximum = 1,
                          .initial = "0.5",
                          .help = "The walls' pressure reflection coefficient: one for all, or "
                                  "back, front, right, left"},
    [MOVER_MAX_ORDER] = {"max_order", PARAM_INTEGER, .maximum = SCENE_MAX_ORDER, .initial = "6",
                         .help = "The most reflections on one path"},
    [MOVER_WHOLE_DELAYS] = {"whole_delays", PARAM_SWITCH,
                            .help = "Rounds the model's delays to samples, as Kimura et al. do"},
    [MOVER_MICROPHONES] = {"microphones", PARAM_NUMBERS, .unit = "m",
                           .help = "The model's microphones as x y, x y"},
    [MOVER_MICROPHONE_AIMS] = {"microphone_aims", PARAM_NUMBERS, .unit = "deg",
                               .help = "Makes the microphones cardioids: an azimuth for each"},
    [MOVER_RING] = {"ring", PARAM_NUMBERS, .unit = "m",
                    .help = "In place of microphones, a ring of outward cardioids: x y radius. The "
                            "first faces +x, and the rest follow to its left"},
    [MOVER_RING_COUNT] = {"ring_count", PARAM_INTEGER, .minimum = 1, .maximum = MAX_CHANNELS,
                          .initial = "24", .help = "The microphones on the ring"},
    [MOVER_RESPONSES] = {"responses", PARAM_PATHS,
                         .help = "In place of the model, measured responses with one channel for "
                                 "each microphone: a file for each position, one with them all, or "
                                 "a SOFA file"},
    [MOVER_RESPONSE_POSITIONS] = {"response_positions", PARAM_PATHS,
                                  .help = "A table of x, y: where each response was measured from"},
};

bool switching_check(Switching switching, Error *error) {
    const double interval_s = 1 / switching.position_rate_hz;
    return switching.crossfade_s <= interval_s * 1.0001 ||
           error_set(
               error,
               "a crossfade of %g s is longer than the %g s between positions; shorten it, or "
               "lower the position rate",
               switching.crossfade_s, interval_s);
}

static bool read_ring(const Param *keys, PlaneRoom *model, Error *error) {
    const Param *ring = &keys[MOVER_RING];
    if (ring->count != 3 || ring->numbers[2] < 0)
        return param_error(ring, error, "give the centre and the radius, as x y radius");
    model->microphone_count = (size_t)keys[MOVER_RING_COUNT].number;
    model->microphones = calloc(model->microphone_count, sizeof(Microphone));
    if (!model->microphones)
        return error_no_memory(error);
    for (size_t i = 0; i < model->microphone_count; i++) {
        const Vector aim = vector_from_angles(360 * (double)i / (double)model->microphone_count, 0);
        const Vector position_m =
            vector_add(room_keys_point(ring, 2, 0), vector_scale(aim, ring->numbers[2]));
        model->microphones[i] = (Microphone){position_m, aim};
        if (!room_keys_check_inside(&model->shoebox, 2, position_m, "a microphone", error))
            return param_blame(ring, error);
    }
    return true;
}

static bool read_model(const Param *keys, double speed_of_sound_m_s, PlaneRoom *model,
                       Error *error) {
    model->speed_of_sound_m_s = speed_of_sound_m_s;
    model->whole_delays = keys[MOVER_WHOLE_DELAYS].number != 0;
    if (!room_keys_read_shoebox(&keys[MOVER_SIZE], &keys[MOVER_REFLECTION], &keys[MOVER_MAX_ORDER],
                                2, &model->shoebox, error))
        return false;
    if (keys[MOVER_RING].count)
        return read_ring(keys, model, error);
    model->microphone_count = keys[MOVER_MICROPHONES].count / 2;
    model->microphones = room_keys_read_microphones(
        &keys[MOVER_MICROPHONES], &keys[MOVER_MICROPHONE_AIMS], 2, &model->shoebox, error);
    return model->microphones != NULL;
}

// A key that would be ignored is an error.
static bool check_needs(const Param *keys, Error *error) {
    static const struct {
        int key, needs, or_needs;
    } rules[] = {
        {MOVER_SIZE, MOVER_MICROPHONES, MOVER_RING},
        {MOVER_REFLECTION, MOVER_MICROPHONES, MOVER_RING},
        {MOVER_MAX_ORDER, MOVER_MICROPHONES, MOVER_RING},
        {MOVER_WHOLE_DELAYS, MOVER_MICROPHONES, MOVER_RING},
        {MOVER_MICROPHONE_AIMS, MOVER_MICROPHONES, MOVER_MICROPHONES},
        {MOVER_RING_COUNT, MOVER_RING, MOVER_RING},
        {MOVER_RESPONSE_POSITIONS, MOVER_RESPONSES, MOVER_RESPONSES},
        {MOVER_SOURCE, MOVER_SCENE, MOVER_SCENE},
    };
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++) {
        const Param *needed = &keys[rules[i].needs], *other = &keys[rules[i].or_needs];
        if (keys[rules[i].key].written && !needed->count && !other->count)
            return param_error(&keys[rules[i].key], error, "has no effect without %s%s%s",
                               needed->spec->name, other == needed ? "" : " or ",
                               other == needed ? "" : other->spec->name);
    }
    return true;
}

static bool check_single_files(const Param *keys, Error *error) {
    const int singles[] = {MOVER_TRACK, MOVER_SCENE, MOVER_RESPONSE_POSITIONS};
    for (size_t i = 0; i < sizeof singles / sizeof *singles; i++)
        if (keys[singles[i]].count > 1)
            return param_error(&keys[singles[i]], error,
                               "names %zu files; give one, and each source its own [mover]",
                               keys[singles[i]].count);
    return true;
}

static bool read_room(const Param *keys, double speed_of_sound_m_s, RoomRecipe *room,
                      Error *error) {
    const Param *responses = &keys[MOVER_RESPONSES], *positions = &keys[MOVER_RESPONSE_POSITIONS];
    const int given =
        !!keys[MOVER_MICROPHONES].count + !!keys[MOVER_RING].count + !!responses->count;
    if (given == 0 && keys[MOVER_SCENE].count)
        return true;
    if (given != 1)
        return param_error(&keys[MOVER_MICROPHONES], error,
                           "give the room by one of microphones, ring, responses and scene");
    room_recipe_clear(room);
    if (responses->count)
        return room_recipe_set_files(room, responses->paths, responses->count,
                                     positions->count ? positions->paths[0] : NULL, error);
    return read_model(keys, speed_of_sound_m_s, &room->model, error);
}

bool mover_keys_read(const Param *keys, double speed_of_sound_m_s, Scene *scene, Error *error) {
    const Param *file = &keys[MOVER_SCENE];
    const Param *rate = &keys[MOVER_POSITION_RATE], *crossfade = &keys[MOVER_CROSSFADE];
    if (!check_single_files(keys, error) || !check_needs(keys, error))
        return false;
    if (file->count && !scene_file_read(file->paths[0], scene, error))
        return param_blame(file, error);
    if (!file->count || rate->written)
        scene->switching.position_rate_hz = rate->number;
    if (!file->count || crossfade->written)
        scene->switching.crossfade_s = crossfade->number;
    if (!switching_check(scene->switching, error))
        return param_blame(crossfade, error);
    return read_room(keys, speed_of_sound_m_s, &scene->room, error);
}

const Param *mover_read_from_rig(const Settings *settings, const char *name, Scene *scene,
                                 Error *error) {
    const ParamGroup *mover = NULL;
    size_t matches = 0;
    for (size_t i = 0; i < settings->table.count; i++) {
        const ParamGroup *group = settings->table.groups[i];
        if (strcmp(group->type, "mover") == 0 && (!name || strcasecmp(group->name, name) == 0)) {
            mover = group;
            matches++;
        }
    }
    if (matches == 0)
        error_write(error, "%s has no [mover%s%s] to describe the room", settings->path,
                    name ? " " : "", name ? name : "");
    if (matches > 1)
        error_write(error, "%s has %zu [mover] sections; choose one with --mover NAME",
                    settings->path, matches);
    if (matches != 1)
        return NULL;
    const Param *speed = param_group_find(settings->table.groups[0], "speed_of_sound");
    return mover_keys_read(mover->params, speed->number, scene, error) ? mover->params : NULL;
}
