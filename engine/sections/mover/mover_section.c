// SPDX-License-Identifier: GPL-3.0-or-later
// [mover]: a source that moves through a room, rebuilt at its microphones (Kimura et al.).
#include "config/scene/track_file.h"
#include "dsp/base/latest.h"
#include "dsp/base/memory_limit.h"
#include "dsp/room/moving/rebuilder.h"
#include "engine/core/rig.h"
#include "engine/core/section.h"
#include "engine/sections/mover/mover_keys.h"
#include "engine/sections/room/room_keys.h"

#include <stdatomic.h>
#include <stdlib.h>

typedef struct {
    Scene scene;
    SceneRoom *room;
    Track *own_track;
    const Track *track; // that, the scene's, or NULL
    double loop_s, rate_hz;
    Latest *shown; // a Vector, from the audio thread

    // The audio thread's.
    Rebuilder *rebuilder;
    const Block *block;
    uint32_t rewinds;
    _Atomic uint64_t track_start_frame;
} Mover;

static bool choose_track(const Param *keys, Mover *mover, Error *error) {
    const Param *file = &keys[MOVER_TRACK], *source = &keys[MOVER_SOURCE];
    if (file->count) {
        mover->track = mover->own_track = track_file_read(file->paths[0], mover->room, error);
        if (!mover->track)
            return param_blame(file, error);
        mover->loop_s = mover->track->points[mover->track->count - 1].time_s;
    } else if (mover->scene.source_count) {
        if (source->number > (double)mover->scene.source_count)
            return param_error(source, error, "the scene has %zu", mover->scene.source_count);
        mover->track = mover->scene.tracks[(size_t)source->number - 1];
        mover->loop_s = mover->scene.duration_s;
    }
    return true;
}

static Vector chosen_position(const Param *keys) {
    return (Vector){keys[MOVER_X].number, keys[MOVER_Y].number, 0};
}

static bool check_inside(const Mover *mover, const Param *keys, Error *error) {
    return mover->room->measured ||
           room_keys_check_inside(&mover->room->model.shoebox, 2, chosen_position(keys),
                                  "the source", error);
}

// Where the rig gives no x or y, the source starts at the track's start, or in the room's middle.
static bool choose_position(Param *keys, const Mover *mover, Error *error) {
    const SceneRoom *room = mover->room;
    const Vector middle_m =
        room->measured ? room->measured_at_m[0] : vector_scale(room->model.shoebox.size_m, 0.5);
    const Vector usual_m =
        scene_room_snap(room, mover->track ? track_position(mover->track, 0) : middle_m);
    if (!keys[MOVER_X].written && keys[MOVER_X].writes == 0)
        keys[MOVER_X].number = usual_m.x;
    if (!keys[MOVER_Y].written && keys[MOVER_Y].writes == 0)
        keys[MOVER_Y].number = usual_m.y;
    const Vector chosen_m = chosen_position(keys);
    const bool x_fits = scene_room_snap(room, chosen_m).x == chosen_m.x;
    return check_inside(mover, keys, error) ||
           param_blame(&keys[x_fits ? MOVER_Y : MOVER_X], error);
}

static bool choose_channels(Section *section, const SceneRoom *room, Error *error) {
    const Param *outputs = &section->params[MOVER_OUTPUTS];
    if (!section_take_one_input(section, &section->params[MOVER_INPUT], error))
        return false;
    if (room->channels > MAX_CHANNELS || (outputs->count && outputs->count != room->channels))
        return param_error(outputs, error, "%zu outputs for %zu microphones; name one for each",
                           outputs->count, room->channels);
    section->outputs = param_channels_or_first(outputs, room->channels);
    return true;
}

static bool create(Section *section, Error *error) {
    Param *keys = section->params;
    Mover *mover = section->state = calloc(1, sizeof *mover);
    if (!mover)
        return error_no_memory(error);
    if (!mover_keys_read(keys, section->speed_of_sound_m_s, &mover->scene, error))
        return false;
    mover->room = room_recipe_load(&mover->scene.room, section->rate_hz, error);
    if (!mover->room)
        return param_blame(&keys[keys[MOVER_RESPONSES].count ? MOVER_RESPONSES
                                 : keys[MOVER_SCENE].count   ? MOVER_SCENE
                                                             : MOVER_MAX_ORDER],
                           error);
    section->tail_frames = mover->room->taps;
    section->memory_bytes = rebuilder_estimate_bytes(mover->room, section->period_frames);
    if (!choose_track(keys, mover, error) || !choose_position(keys, mover, error) ||
        !choose_channels(section, mover->room, error) ||
        !memory_check(section->memory_bytes, "the room's responses", error))
        return false;
    mover->rate_hz = section->rate_hz;
    mover->rewinds = keys[MOVER_REWIND].writes;
    mover->rebuilder =
        rebuilder_create(mover->room, mover->scene.switching, section->period_frames);
    mover->shown = latest_create(sizeof(Vector));
    return (mover->rebuilder && mover->shown) || error_no_memory(error);
}

static void destroy(Section *section) {
    Mover *mover = section->state;
    rebuilder_destroy(mover->rebuilder);
    latest_destroy(mover->shown);
    scene_room_destroy(mover->room);
    scene_clear(&mover->scene);
    free(mover->own_track);
    free(mover);
}

static void take_over(Section *section, Section *previous) {
    Mover *mover = section->state, *old = previous->state;
    mover->track_start_frame = old->track_start_frame;
}

static bool on_write(Section *section, Param *param, Error *error) {
    Param *keys = section->params;
    if (param != &keys[MOVER_X] && param != &keys[MOVER_Y])
        return true;
    if (!check_inside(section->state, keys, error))
        return false;
    param_report(&keys[MOVER_FOLLOW], 0);
    return true;
}

static void poll_position(Section *section) {
    Mover *mover = section->state;
    if (!latest_take(mover->shown))
        return;
    const Vector *position_m = latest_value(mover->shown);
    param_report_numbers(&section->params[MOVER_POSITION],
                         (const double[]){position_m->x, position_m->y}, 2);
}

static Vector position_at(double frames_ahead, void *context) {
    const Mover *mover = context;
    const LiveValue *values = mover->block->values;
    if (!mover->track || values[MOVER_FOLLOW].number == 0)
        return (Vector){values[MOVER_X].number, values[MOVER_Y].number, 0};
    const double frames = (double)mover->block->start_frame - (double)mover->track_start_frame;
    const double time_s = (frames + frames_ahead) / mover->rate_hz;
    const bool loops = values[MOVER_LOOP].number != 0 && mover->loop_s > 0;
    return track_position(mover->track, loops ? fmod(time_s, mover->loop_s) : time_s);
}

static void process(Section *section, const Block *block) {
    Mover *mover = section->state;
    mover->block = block;
    if (block->values[MOVER_REWIND].writes != mover->rewinds) {
        mover->rewinds = block->values[MOVER_REWIND].writes;
        mover->track_start_frame = block->start_frame;
    }
    rebuilder_process(mover->rebuilder, block->inputs[0], block->outputs, position_at, mover);
    *(Vector *)latest_draft(mover->shown) = position_at(0, mover);
    latest_publish(mover->shown);
}

static void describe(const Section *section, json_t *description) {
    const Mover *mover = section->state;
    const PlaneRoom *model = &mover->room->model;
    json_t *microphones = json_array();
    for (size_t i = 0; i < model->microphone_count; i++)
        json_array_append_new(microphones, room_point_json(model->microphones[i].position_m, 2));
    json_object_set_new(description, "microphones", microphones);
    if (!mover->room->measured)
        json_object_set_new(description, "size", room_point_json(model->shoebox.size_m, 2));
}

const SectionType mover_section = {
    .name = "mover",
    .help = "Rebuilds a room's microphone channels from one source's signal and its position",
    .params = mover_params,
    .param_count = MOVER_KEY_COUNT,
    .create = create,
    .destroy = destroy,
    .take_over = take_over,
    .on_write = on_write,
    .poll = poll_position,
    .describe = describe,
    .process = process,
};
