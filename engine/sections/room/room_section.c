// SPDX-License-Identifier: GPL-3.0-or-later
// [room]: a simulated shoebox room, as a filter matrix from loudspeakers to ears and microphones.
#include "config/sofa/head_file.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "dsp/room/room_model.h"
#include "engine/core/rig.h"
#include "engine/core/tracking.h"
#include "engine/sections/array/array.h"
#include "engine/sections/room/ears.h"
#include "engine/sections/room/room.h"
#include "engine/sections/room/room_keys.h"

#include <stdatomic.h>
#include <stdlib.h>

#define FADE_S 0.03
#define LONGEST_AUTOMATIC_S 2.0
#define MAX_PATHS 1e9 // about a minute's work

enum {
    SIZE,
    REFLECTION,
    MAX_ORDER,
    LENGTH,
    LOW_CUT,
    ARRAY,
    ARRAY_POSITION,
    LOUDSPEAKERS,
    FEEDS,
    INPUTS,
    OUTPUTS,
    HAS_EARS,
    HEAD,
    X,
    Y,
    Z,
    SHIFT,
    YAW,
    PITCH,
    ROLL,
    AIM_YAW,
    MICROPHONES,
    MICROPHONE_AIMS,
    PARAM_COUNT
};

static const ParamSpec params[PARAM_COUNT] = {
    [SIZE] = {"size", PARAM_NUMBERS, .unit = "m", .minimum = 0.5, .maximum = ROOM_MAX_SIZE_M,
              .initial = "6 5 3",
              .help = "The room's extent along x, y and z, from a floor corner"},
    [REFLECTION] = {"reflection", PARAM_NUMBERS, .minimum = -1, .maximum = 1, .initial = "0.7",
                    .help = "The walls' pressure reflection coefficient: one for all, or back, "
                            "front, right, left, floor, ceiling"},
    [MAX_ORDER] = {"max_order", PARAM_INTEGER, .maximum = ROOM_MAX_ORDER, .initial = "1000",
                   .help = "The most reflections on one path; 0 leaves the direct sound"},
    [LENGTH] = {"length", PARAM_NUMBER, .unit = "s", .maximum = 20,
                .help = "Paths that take longer are left out; 0 lets the sound fall by 60 dB, for "
                        "at most 2 s"},
    [LOW_CUT] = {"low_cut", PARAM_NUMBER, .unit = "Hz", .maximum = 1000, .initial = "20",
                 .help = "A high-pass on the reflections, which pile up near 0 Hz; 0 for none"},
    [ARRAY] = {"array", PARAM_TEXT, .help = "The [array] that stands in the room"},
    [ARRAY_POSITION] = {"array_position", PARAM_NUMBERS, .unit = "m",
                        .help = "The array's centre as x y z; by default the room's"},
    [LOUDSPEAKERS] = {"loudspeakers", PARAM_NUMBERS, .unit = "m",
                      .help =
                          "Plain loudspeakers as x y z, x y z; they follow the array's drivers"},
    [FEEDS] = {"feeds", PARAM_CHANNELS,
               .help = "The rig's outputs that it plays; by default the array's"},
    [INPUTS] = {"inputs", PARAM_CHANNELS, .takes_sections = true,
                .help = "The rig's inputs that it plays instead, as in a --loop rig; by default "
                        "from 1 on, where there is no array"},
    [OUTPUTS] = {"outputs", PARAM_CHANNELS,
                 .help = "The outputs for the left ear, the right ear, then the microphones; by "
                         "default those after the feeds"},
    [HAS_EARS] = {"ears", PARAM_SWITCH, .initial = "on",
                  .help = "Whether there is a listener. With microphones, only if the rig says so"},
    [HEAD] = {"head", PARAM_PATHS, .help = "The listener's SOFA file; by default the KEMAR head"},
    [X] = {"x", PARAM_NUMBER, PARAM_LIVE, "m", 0, ROOM_MAX_SIZE_M,
           .help = "The listener's place; by default a quarter of the way from the back wall"},
    [Y] = {"y", PARAM_NUMBER, PARAM_LIVE, "m", 0, ROOM_MAX_SIZE_M,
           .help = "The listener's place; by default midway between the side walls"},
    [Z] = {"z", PARAM_NUMBER, PARAM_LIVE, "m", 0, ROOM_MAX_SIZE_M,
           .help = "The height of the listener's ears; by default half the room's"},
    [SHIFT] = SHIFT_PARAM,
    [YAW] = {"yaw", PARAM_ANGLE, PARAM_LIVE, "deg",
             .help = "The listener's turn to the left of +x"},
    [PITCH] = {"pitch", PARAM_NUMBER, PARAM_LIVE, "deg", -90, 90,
               .help = "How far the listener looks up"},
    [ROLL] = {"roll", PARAM_ANGLE, PARAM_LIVE, "deg", .help = "The listener's tilt to the right"},
    [AIM_YAW] = {"aim_yaw", PARAM_NUMBER, PARAM_READING, "deg",
                 .help = "Where the listener faces, with a tracker's turn"},
    [MICROPHONES] = {"microphones", PARAM_NUMBERS, .unit = "m",
                     .help = "Microphones as x y z, x y z"},
    [MICROPHONE_AIMS] = {"microphone_aims", PARAM_NUMBERS, .unit = "deg",
                         .help = "Makes the microphones cardioids: an azimuth and an elevation for "
                                 "each"},
};

typedef struct {
    RoomSetup setup;
    const Section *array; // or NULL
    Vector array_position_m;
    Vector driver_axes[MAX_CHANNELS];
    size_t source_count, feed_count;
    RoomSource sources[MAX_CHANNELS];
    size_t microphone_count;
    Microphone *microphones;
    Head *head; // NULL without a listener

    // After `create`, these belong to the helper thread.
    RoomModel *model;
    FilterMatrix *responses;
    Ears ears;
    Convolver *convolver;

    _Atomic uint64_t played_frames; // counted by the audio thread
} Room;

static size_t ear_count(const Room *room) {
    return room->head ? EARS : 0;
}

static Vector listener_position(const Param *keys) {
    return (Vector){keys[X].number, keys[Y].number, keys[Z].number};
}

// A tracker cannot know the walls, so its shift stops at them.
static Vector shifted_position(const Param *keys) {
    const Vector place_m = shifted_place_m(&keys[X], &keys[SHIFT]);
    const double *size_m = keys[SIZE].numbers;
    return (Vector){clamp(place_m.x, 0, size_m[0]), clamp(place_m.y, 0, size_m[1]),
                    clamp(place_m.z, 0, size_m[2])};
}

static Listener listener_from(const Param *keys, Quaternion turn) {
    const Attitude attitude = {keys[YAW].number, keys[PITCH].number, keys[ROLL].number};
    return (Listener){shifted_position(keys),
                      quaternion_multiply(quaternion_from_attitude(attitude), turn)};
}

static void add_loudspeaker(Room *room, Vector position_m) {
    room->sources[room->source_count++] =
        (RoomSource){position_m, .first_input = room->feed_count++};
}

static bool place_array(const Section *section, Room *room, Error *error) {
    const Param *position = &section->params[ARRAY_POSITION];
    room->array = section_named_by(section, &section->params[ARRAY], &array_section, error);
    if (!room->array)
        return false;
    if (position->count && position->count != 3)
        return param_error(position, error, "has %zu numbers; give x y z", position->count);
    room->array_position_m = position->count ? room_keys_point(position, 3, 0)
                                             : vector_scale(room->setup.shoebox.size_m, 0.5);
    const ArrayGeometry *array = array_geometry(room->array);
    for (size_t i = 0; i < array->count; i++) {
        const Vector driver_m = vector_add(room->array_position_m, array->drivers[i].position_m);
        if (!room_keys_check_inside(&room->setup.shoebox, 3, driver_m, "a driver", error))
            return param_blame(position, error);
        room->driver_axes[i] = array->drivers[i].direction;
        if (array->shape == SHAPE_LINE)
            add_loudspeaker(room, driver_m);
    }
    if (array->shape != SHAPE_LINE) {
        room->setup.sphere = &array->sphere;
        room->sources[room->source_count++] =
            (RoomSource){room->array_position_m, array->count, room->driver_axes, 0};
        room->feed_count = array->count;
    }
    return room_keys_check_points(position, 3, &room->setup.shoebox, error);
}

static bool place_sources(const Section *section, Room *room, Error *error) {
    const Param *keys = section->params, *loudspeakers = &keys[LOUDSPEAKERS];
    if (*keys[ARRAY].text && !place_array(section, room, error))
        return false;
    if (!room->array && keys[ARRAY_POSITION].count)
        return param_error(&keys[ARRAY_POSITION], error, "there is no array; add array = NAME");
    if (!room_keys_check_points(loudspeakers, 3, &room->setup.shoebox, error))
        return false;
    if (room->feed_count + loudspeakers->count / 3 > MAX_CHANNELS)
        return param_error(loudspeakers, error, "with the array, they are over %d", MAX_CHANNELS);
    for (size_t i = 0; i < loudspeakers->count / 3; i++)
        add_loudspeaker(room, room_keys_point(loudspeakers, 3, i));
    if (room->source_count == 0)
        return param_error(loudspeakers, error,
                           "nothing plays in the room; give loudspeakers = x y z, or array = NAME");
    return true;
}

static bool place_listener(const Section *section, Room *room, Error *error) {
    Param *keys = section->params;
    const Vector size_m = room->setup.shoebox.size_m;
    const double extent_m[] = {size_m.x, size_m.y, size_m.z}, usual_share[] = {0.25, 0.5, 0.5};
    for (size_t axis = 0; axis < 3; axis++)
        if (!keys[X + axis].written && keys[X + axis].writes == 0)
            keys[X + axis].number = usual_share[axis] * extent_m[axis];
    for (size_t axis = 0; axis < 3; axis++) {
        if (keys[X + axis].number > extent_m[axis]) {
            room_keys_check_inside(&room->setup.shoebox, 3, listener_position(keys), "the listener",
                                   error);
            return param_blame(&keys[X + axis], error);
        }
    }
    room->head = head_file_read(keys[HEAD].paths, keys[HEAD].count, section->rate_hz, error);
    room->setup.head = room->head;
    return room->head || param_blame(&keys[HEAD], error);
}

static bool place_receivers(const Section *section, Room *room, Error *error) {
    Param *keys = section->params;
    room->microphone_count = keys[MICROPHONES].count / 3;
    room->microphones = room_keys_read_microphones(&keys[MICROPHONES], &keys[MICROPHONE_AIMS], 3,
                                                   &room->setup.shoebox, error);
    if (!room->microphones)
        return false;
    if (room->microphone_count && !keys[HAS_EARS].written && !keys[HEAD].written)
        param_report(&keys[HAS_EARS], 0);
    if (keys[HAS_EARS].number != 0)
        return place_listener(section, room, error);
    return room->microphone_count ||
           param_error(&keys[HAS_EARS], error, "nothing listens; turn it on, or give microphones");
}

static bool choose_feeds(Section *section, const Room *room, Error *error) {
    const Param *feeds = &section->params[FEEDS], *inputs = &section->params[INPUTS];
    const bool has_inputs = section_inputs(section, inputs, 0).count > 0;
    if (feeds->count && has_inputs)
        return param_error(feeds, error, "the room plays either outputs or inputs; drop one key");
    section->reads_outputs = feeds->count || (room->array && !has_inputs);
    const Param *key = section->reads_outputs ? feeds : inputs;
    section->inputs = section->reads_outputs && !feeds->count
                          ? array_geometry(room->array)->outputs
                          : section_inputs(section, key, room->feed_count);
    if (section->inputs.count != room->feed_count)
        return param_error(key, error,
                           "%zu channels for %zu drivers and loudspeakers; name one for each",
                           section->inputs.count, room->feed_count);
    return true;
}

static bool choose_outputs(Section *section, const Room *room, Error *error) {
    const Param *key = &section->params[OUTPUTS];
    const size_t count = ear_count(room) + room->microphone_count;
    bool is_feed[MAX_CHANNELS] = {false};
    size_t first_free = 0;
    for (size_t i = 0; section->reads_outputs && i < section->inputs.count; i++) {
        is_feed[section->inputs.index[i]] = true;
        first_free = max_size(first_free, (size_t)section->inputs.index[i] + 1);
    }
    for (size_t i = 0; section->reads_outputs && room->array && i < room->array->outputs.count; i++)
        first_free =
            max_size(first_free, (size_t)room->array->outputs.index[i] + 1); // a subwoofer too
    if (key->count && key->count != count)
        return param_error(key, error,
                           "%zu outputs for %zu ears and %zu microphones; name one for "
                           "each",
                           key->count, ear_count(room), room->microphone_count);
    if (!key->count && first_free + count > MAX_CHANNELS)
        return param_error(key, error, "the ears and microphones would go beyond output %d",
                           MAX_CHANNELS);
    section->outputs = param_channels_or_first(key, count);
    for (size_t i = 0; i < count; i++) {
        if (!key->count)
            section->outputs.index[i] = (uint16_t)(first_free + i);
        if (is_feed[section->outputs.index[i]])
            return param_error(
                key, error, "output %d feeds a loudspeaker of this room; take outputs from %zu on",
                section->outputs.index[i] + 1, first_free + 1);
    }
    return true;
}

static bool choose_length(Section *section, Room *room, Error *error) {
    const Param *length = &section->params[LENGTH];
    RoomSetup *setup = &room->setup;
    const double speed_m_s = setup->speed_of_sound_m_s;
    const double diagonal_m = vector_length(setup->shoebox.size_m);
    const double decay_m =
        shoebox_decay_distance_m(&setup->shoebox, LONGEST_AUTOMATIC_S * speed_m_s);
    const double wanted_m = length->number > 0 ? length->number * speed_m_s : diagonal_m + decay_m;
    // However short the length, the direct sound stays.
    setup->reach_m =
        fmin(fmax(wanted_m, 1.001 * diagonal_m), shoebox_longest_path_m(&setup->shoebox));
    const double pairs = (double)(room->source_count * (room->microphone_count + !!room->head));
    const double paths = pairs * shoebox_image_count(&setup->shoebox, setup->reach_m);
    const size_t taps = room_model_taps(setup);
    if (paths > MAX_PATHS || taps > MAX_TAPS)
        return param_error(
            length, error,
            "%.3g s of this room is too much to build (%.2g paths, %zu taps); give a "
            "shorter length or a lower max_order",
            setup->reach_m / speed_m_s, paths, taps);
    section->memory_bytes = memory_for_floats(
        room->feed_count *
            (section->outputs.count + (ears_come_in_parts(setup, room->feed_count) ? 2 * EARS : 0)),
        taps);
    return memory_check(section->memory_bytes, "the room's responses", error) ||
           param_blame(length, error);
}

static bool build(Section *section, Room *room, Error *error) {
    const size_t taps = room_model_taps(&room->setup);
    room->model = room_model_create(&room->setup, room->sources[0].driver_count);
    room->responses =
        filter_matrix_create(room->feed_count, section->outputs.count, taps, section->rate_hz);
    if (!room->model || !room->responses)
        return error_no_memory(error);
    room->ears = (Ears){room->model, room->sources, room->source_count,
                        .responses = room->responses, .live = section->live};
    if (room->head && !ears_open(&room->ears, &room->setup,
                                 listener_from(section->params, section_turn(section))))
        return error_no_memory(error);
    for (size_t i = 0; i < room->source_count; i++)
        for (size_t j = 0; j < room->microphone_count; j++)
            room_model_to_microphone(room->model, &room->sources[i], &room->microphones[j],
                                     room->responses, ear_count(room) + j);
    const ConvolverNeeds needs = {.replaceable_taps = room->head ? taps : 0, .fade_s = FADE_S};
    room->convolver = section_add_convolver(section, room->responses, needs, error);
    return room->convolver != NULL;
}

static bool create(Section *section, Error *error) {
    const Param *keys = section->params;
    Room *room = section->state = calloc(1, sizeof *room);
    if (!room)
        return error_no_memory(error);
    room->setup = (RoomSetup){.rate_hz = section->rate_hz,
                              .speed_of_sound_m_s = section->speed_of_sound_m_s,
                              .low_cut_hz = keys[LOW_CUT].number};
    return (shift_check(&keys[SHIFT], error) || param_blame(&keys[SHIFT], error)) &&
           room_keys_read_shoebox(&keys[SIZE], &keys[REFLECTION], &keys[MAX_ORDER], 3,
                                  &room->setup.shoebox, error) &&
           place_sources(section, room, error) && place_receivers(section, room, error) &&
           choose_feeds(section, room, error) && choose_outputs(section, room, error) &&
           choose_length(section, room, error) && build(section, room, error);
}

static void destroy(Section *section) {
    Room *room = section->state;
    ears_close(&room->ears);
    room_model_destroy(room->model);
    filter_matrix_destroy(room->responses);
    head_destroy(room->head);
    free(room->microphones);
    free(room);
}

static bool on_write(Section *section, Param *param, Error *error) {
    const Room *room = section->state;
    if (param == &section->params[SHIFT])
        return shift_check(param, error);
    return !room->head ||
           room_keys_check_inside(&room->setup.shoebox, 3, listener_position(section->params),
                                  "the listener", error);
}

static double aim_yaw_deg(const Section *section) {
    const Listener listener = listener_from(section->params, section_turn(section));
    return quaternion_attitude(listener.orientation).yaw_deg;
}

static void poll_aim(Section *section) {
    param_report(&section->params[AIM_YAW], aim_yaw_deg(section));
}

static double played_s(const Section *section) {
    const Room *room = section->state;
    return (double)room->played_frames / section->rate_hz;
}

static bool design(Section *section, const Snapshot *snapshot, Error *error) {
    Room *room = section->state;
    if (room->head)
        ears_move(&room->ears, listener_from(snapshot->params, snapshot->turn), played_s(section));
    return !room->head || section_replace_filters(section, room->convolver, room->responses, error);
}

static void work(Section *section) {
    Room *room = section->state;
    Error error;
    if (ears_settle(&room->ears, played_s(section)) &&
        !section_replace_filters(section, room->convolver, room->responses, &error))
        notice("%s keeps its filters: %s", section->name, error.text);
}

static void process(Section *section, const Block *block) {
    Room *room = section->state;
    room->played_frames += block->frames;
    convolver_process(room->convolver, block->inputs, block->outputs);
}

bool room_listener_from_array(const Section *section, Vector *offset_m) {
    const Room *room = section->state;
    *offset_m = vector_subtract(shifted_position(section->params), room->array_position_m);
    return room->array && room->head;
}

static json_t *describe_points(const Param *key) {
    json_t *points = json_array();
    for (size_t i = 0; i < key->count / 3; i++)
        json_array_append_new(points, room_point_json(room_keys_point(key, 3, i), 3));
    return points;
}

static void describe(const Section *section, json_t *description) {
    const Room *room = section->state;
    const Param *keys = section->params;
    const RoomSetup *setup = &room->setup;
    json_object_set_new(description, "size", room_point_json(setup->shoebox.size_m, 3));
    json_object_set_new(description, "loudspeakers", describe_points(&keys[LOUDSPEAKERS]));
    json_object_set_new(description, "microphones", describe_points(&keys[MICROPHONES]));
    const double decay_m =
        shoebox_decay_distance_m(&setup->shoebox, 60 * setup->speed_of_sound_m_s);
    json_object_set_new(description, "reverberation_s",
                        json_real(decay_m / setup->speed_of_sound_m_s));
    if (room->array) {
        json_object_set_new(description, "array", json_string(room->array->name));
        json_object_set_new(description, "array_position",
                            room_point_json(room->array_position_m, 3));
    }
    if (room->head) {
        json_object_set_new(description, "listener",
                            json_pack("{so sf}", "position",
                                      room_point_json(shifted_position(keys), 3), "yaw",
                                      aim_yaw_deg(section)));
    }
}

const SectionType room_section = {
    .name = "room",
    .help = "Plays loudspeakers in a simulated room, heard by a head or by microphones",
    .params = params,
    .param_count = PARAM_COUNT,
    .steerable = true,
    .kind = KIND_ROOM,
    .create = create,
    .destroy = destroy,
    .on_write = on_write,
    .poll = poll_aim,
    .describe = describe,
    .process = process,
    .design = design,
    .work = work,
};
