// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/room/moving/scene_room.h"

#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

static void *duplicate(const void *items, size_t count, size_t item_bytes) {
    void *copy = calloc(count, item_bytes);
    return copy ? memcpy(copy, items, count * item_bytes) : NULL;
}

SceneRoom *scene_room_from_model(const PlaneRoom *model, double rate_hz) {
    SceneRoom *room = calloc(1, sizeof *room);
    if (!room)
        return NULL;
    const double longest_s = shoebox_longest_path_m(&model->shoebox) / model->speed_of_sound_m_s;
    room->rate_hz = rate_hz;
    room->channels = model->microphone_count;
    room->taps = (size_t)ceil(longest_s * rate_hz) + PULSE_TAPS + 1;
    room->model = *model;
    room->model.microphones = duplicate(model->microphones, room->channels, sizeof(Microphone));
    pulse_table_fill(&room->pulses);
    if (!room->model.microphones) {
        free(room);
        return NULL;
    }
    return room;
}

SceneRoom *scene_room_from_measurements(const FilterMatrix *responses, const Vector *positions_m) {
    SceneRoom *room = calloc(1, sizeof *room);
    if (!room)
        return NULL;
    room->rate_hz = responses->rate_hz;
    room->channels = responses->outputs;
    room->taps = max_size(filter_matrix_longest_taps(responses), 1);
    room->measured = filter_matrix_copy(responses);
    room->measured_at_m = duplicate(positions_m, responses->inputs, sizeof(Vector));
    if (!room->measured || !room->measured_at_m) {
        scene_room_destroy(room);
        return NULL;
    }
    return room;
}

void scene_room_destroy(SceneRoom *room) {
    if (!room)
        return;
    filter_matrix_destroy(room->measured);
    free(room->measured_at_m);
    free(room->model.microphones);
    free(room);
}

size_t scene_room_nearest_measurement(const SceneRoom *room, Vector position_m) {
    size_t nearest = 0;
    double nearest_m2 = INFINITY;
    for (size_t i = 0; i < room->measured->inputs; i++) {
        const Vector offset_m = vector_subtract(room->measured_at_m[i], position_m);
        const double squared_m2 = vector_dot(offset_m, offset_m);
        if (squared_m2 < nearest_m2) {
            nearest = i;
            nearest_m2 = squared_m2;
        }
    }
    return nearest;
}

Vector scene_room_snap(const SceneRoom *room, Vector position_m) {
    if (room->measured)
        return room->measured_at_m[scene_room_nearest_measurement(room, position_m)];
    const Vector size_m = room->model.shoebox.size_m;
    return (Vector){clamp(position_m.x, 0, size_m.x), clamp(position_m.y, 0, size_m.y), 0};
}

size_t scene_room_max_echoes(const SceneRoom *room) {
    const size_t order = (size_t)room->model.shoebox.max_order;
    return room->channels * (2 * order * (order + 1) + 1);
}

const float *scene_room_pulse(const SceneRoom *room, size_t step) {
    return room->pulses.taps[step * (PULSE_PHASES / DELAY_STEPS)];
}

typedef struct {
    const SceneRoom *room;
    size_t channel;
    Echo *next_echo;
    float *response;
} Gathering;

static Echo echo_of(const Gathering *gathering, const Image *image) {
    const PlaneRoom *model = &gathering->room->model;
    const double frames = image->distance_m / model->speed_of_sound_m_s * gathering->room->rate_hz;
    const uint64_t steps = model->whole_delays
                               ? (uint64_t)(frames + 0.5) * DELAY_STEPS
                               : (uint64_t)(fmax(frames - PULSE_LEAD, 0) * DELAY_STEPS + 0.5);
    return (Echo){.channel = (uint32_t)gathering->channel,
                  .first_frame = (uint32_t)(steps / DELAY_STEPS),
                  .step = (uint32_t)(steps % DELAY_STEPS),
                  .gain = (float)microphone_gain(&model->microphones[gathering->channel], image)};
}

static void list_echo(const Image *image, void *context) {
    Gathering *gathering = context;
    *gathering->next_echo++ = echo_of(gathering, image);
}

static void add_echo(const Image *image, void *context) {
    const Gathering *gathering = context;
    const Echo echo = echo_of(gathering, image);
    float *samples = gathering->response + echo.first_frame;
    if (gathering->room->model.whole_delays)
        *samples += echo.gain;
    else
        pulse_add(&gathering->room->pulses, samples, (double)echo.step / DELAY_STEPS, echo.gain);
}

static void gather(Gathering *gathering, Vector position_m, ImageVisitor *visit) {
    const PlaneRoom *model = &gathering->room->model;
    shoebox_visit_images(&model->shoebox, scene_room_snap(gathering->room, position_m),
                         model->microphones[gathering->channel].position_m, 0,
                         shoebox_longest_path_m(&model->shoebox), visit, gathering);
}

size_t scene_room_echoes(const SceneRoom *room, Vector position_m, Echo *echoes) {
    Gathering gathering = {room, .next_echo = echoes};
    for (; gathering.channel < room->channels; gathering.channel++)
        gather(&gathering, position_m, list_echo);
    return (size_t)(gathering.next_echo - echoes);
}

void scene_room_response(const SceneRoom *room, Vector position_m, size_t channel,
                         float *response) {
    memset(response, 0, room->taps * sizeof *response);
    if (!room->measured) {
        gather(&(Gathering){room, channel, .response = response}, position_m, add_echo);
        return;
    }
    const Filter *path = filter_matrix_path(
        room->measured, scene_room_nearest_measurement(room, position_m), channel);
    if (path->samples)
        memcpy(response, path->samples, path->taps * sizeof *response);
}
